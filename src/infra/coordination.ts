import type { Redis } from "ioredis";
import { messageOf } from "../protocol/values.ts";
import { unavailable } from "./errors.ts";
import type { Log } from "./log.ts";
import type { Loops } from "./loops.ts";

export interface RedisServer {
  redis: Redis;
  /** A subscribed connection can do nothing else. */
  subscriber: Redis;
}

/** Holds only what may be lost: rate windows and messages between servers. */
export interface Coordination {
  /** The server's, or else one in this process, which is slow to load and so waits for its first use. */
  client(): Promise<Redis>;
  server?: RedisServer;
  close(): void;
}

interface CoordinationOptions {
  /** Without one, everything stays in this process. */
  url: string | null;
  loops: Loops;
  log: Log;
}

export async function openCoordination({ url, loops, log }: CoordinationOptions): Promise<Coordination> {
  if (!url) return inProcess(loops);
  const [redis, subscriber] = await connect(url, log);
  return {
    client: async () => redis,
    server: { redis, subscriber },
    close() {
      redis.disconnect();
      subscriber.disconnect();
    },
  };
}

function inProcess(loops: Loops): Coordination {
  let loading: Promise<Redis> | undefined;
  // An expired key is freed only when something looks at it.
  loops.every("key-expiry", 60_000, async () => void (await (await loading)?.keys("*")));
  return {
    client() {
      // Instances with the same address share their data, so each server takes an address of its own.
      loading ??= import("ioredis-mock").then(({ default: Mock }) => new Mock({ host: crypto.randomUUID() }));
      return loading;
    },
    close: () => void loading?.then((redis) => redis.disconnect()),
  };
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
