import type { Redis } from "ioredis";
import { messageOf } from "../protocol/values.ts";
import { unavailable } from "./errors.ts";
import type { Log } from "./log.ts";
import type { Loops } from "./loops.ts";

/** Holds only what may be lost: rate windows and messages between servers. */
export interface Coordination {
  redis: Redis;
  /** A subscribed connection can do nothing else. There is none without a Redis server. */
  subscriber?: Redis;
  close(): void;
}

interface CoordinationOptions {
  /** Without one, everything stays in this process. */
  url: string | null;
  loops: Loops;
  log: Log;
}

export async function openCoordination({ url, loops, log }: CoordinationOptions): Promise<Coordination> {
  const [redis, subscriber] = url ? await connect(url, log) : [await inProcess(loops)];
  return {
    redis,
    subscriber,
    close() {
      redis.disconnect();
      subscriber?.disconnect();
    },
  };
}

async function inProcess(loops: Loops): Promise<Redis> {
  const { default: InProcessRedis } = await import("ioredis-mock");
  // Instances with the same address share their data, so each server takes an address of its own.
  const redis = new InProcessRedis({ host: crypto.randomUUID() });
  // An expired key is freed only when something looks at it.
  loops.every("key-expiry", 60_000, async () => void (await redis.keys("*")));
  return redis;
}

async function connect(url: string, log: Log): Promise<[Redis, Redis]> {
  const { Redis } = await import("ioredis");
  const open = async (): Promise<Redis> => {
    let lastError = "";
    const client = new Redis(url, {
      lazyConnect: true,
      enableOfflineQueue: false,
      commandTimeout: 1000,
      autoResendUnfulfilledCommands: false,
    });
    client.on("ready", () => {
      lastError = "";
    });
    client.on("error", (error: Error) => {
      if (error.message !== lastError && client.status !== "connecting")
        log.warn("Redis is away", { cause: error.message });
      lastError = error.message;
    });
    await client.connect().catch((error: unknown) => {
      client.disconnect();
      throw unavailable(`cannot use the Redis server in REDIS_URL: ${lastError || messageOf(error)}`);
    });
    return client;
  };
  return [await open(), await open()];
}
