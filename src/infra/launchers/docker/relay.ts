import { takingTurns } from "../../turns.ts";
import { type Engine, ignoring } from "./engine.ts";
import { helperContainer } from "./helper/container.ts";
import { LABEL, type Ownership, RELAY } from "./names.ts";
import { SERVER_SOCKET, socketMount } from "./program.ts";
import type { Supplies } from "./supplies.ts";

const LINGER_MS = 30_000;

/**
 * An image needs the server at an ordinary address. One small container offers the server's socket on the
 * installation's network, for as long as any image is there; so the server itself can stay on loopback.
 */
export interface Relay {
  /** Runs the start of an image, with the relay up. */
  around(start: () => Promise<void>): Promise<void>;
  /** Starts or removes it, as the containers on the engine require. */
  adjust(): Promise<void>;
  /** The same, given what a list has shown; but one that is not needed stays a while, as a restart would need it. */
  follow(seen: { running: boolean; needed: boolean }): Promise<void>;
}

interface Deps {
  engine: Engine;
  ownership: Ownership;
  supplies: Supplies;
  socketFolder: string;
}

export function createRelay({ engine: { docker, ask, find }, ownership, supplies, socketFolder }: Deps): Relay {
  const name = `${ownership.network}-relay`;
  const inTurn = takingTurns();
  let starting = 0;
  let lastNeeded = 0;

  async function startRelay(): Promise<void> {
    await supplies.network();
    const spec = helperContainer({
      image: await supplies.hostImage(),
      labels: ownership.labels({ [LABEL.role]: "relay" }),
      mounts: [socketMount(socketFolder)],
      network: ownership.network,
      args: [SERVER_SOCKET, String(RELAY.port)],
    });
    const EndpointsConfig = { [ownership.network]: { Aliases: [RELAY.host] } };
    await ask((await ask(docker.createContainer({ ...spec, name, NetworkingConfig: { EndpointsConfig } }))).start());
  }

  const adjust = (): Promise<void> =>
    inTurn(name, async () => {
      const images = { all: true, filters: ownership.filter(LABEL.secrets) };
      const needed = starting > 0 || (await ask(docker.listContainers(images))).length > 0;
      const relay = docker.getContainer(name);
      const state = (await find(relay.inspect()))?.State;
      if (needed && state?.Running) return;
      if (state) await ask(relay.remove({ force: true })).catch(ignoring(404, 409));
      if (state) await find(relay.wait({ condition: "removed" }));
      if (needed) await startRelay();
    });

  return {
    adjust,
    async follow({ running, needed }) {
      if (needed) lastNeeded = Date.now();
      if (running ? Date.now() - lastNeeded > LINGER_MS : needed) await adjust();
    },
    async around(start) {
      starting++;
      lastNeeded = Date.now();
      try {
        await adjust();
        await start();
      } finally {
        starting--;
      }
    },
  };
}
