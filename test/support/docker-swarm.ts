import { join } from "node:path";
import { $ } from "bun";
import { forwardTo } from "../../src/infra/launchers/docker/forward.ts";
import { BINARY, serveBinary } from "./binary.ts";
import { BRIDGE_ADDRESS } from "./docker-engine.ts";
import { startPlatform } from "./platform.ts";

const DOOR_PORT = 8080;

/** Makes the engine a Swarm of one node, with the agent image. Its agents reach the server that was started last. */
export async function startSwarm(engine) {
  const server = { host: "127.0.0.1", port: 0 };
  const socket = join(engine.folder, "door.sock");
  forwardTo(server).listen(socket).unref();
  const door = [process.execPath, join(import.meta.dir, "docker-door.ts"), socket, BRIDGE_ADDRESS, String(DOOR_PORT)];
  const child = Bun.spawn([...engine.inside, ...door], { stdin: "pipe" });

  const [name] = await Promise.all([
    $`${BINARY} swarm-image`.env({ DOCKER_HOST: engine.host }).text(),
    engine.api.swarmInit({ ListenAddr: `${BRIDGE_ADDRESS}:2377`, AdvertiseAddr: BRIDGE_ADDRESS }),
  ]);
  const env = {
    MOLECULE_PROVISIONER: "swarm",
    DOCKER_HOST: engine.host,
    MOLECULE_SWARM_SERVER_URL: `http://${BRIDGE_ADDRESS}:${DOOR_PORT}`,
  };
  const image = (await engine.api.getImage(name.trim()).inspect()).Id;

  function behindDoor(started) {
    server.port = Number(new URL(started.url).port);
    return started;
  }

  return {
    env,
    image,
    serve: async (more) => behindDoor(await serveBinary({ ...env, ...more })),
    /** From source, and so with a clock that can be advanced. */
    platform: async (more) => behindDoor(await startPlatform({ ...env, MOLECULE_SWARM_IMAGE: image, ...more })),
    /** All services, secrets and containers of tasks. */
    running: async () => [
      ...[...(await engine.api.listServices()), ...(await engine.api.listSecrets())].map(({ Spec }) => Spec.Name),
      ...(await engine.containers("label=com.docker.swarm.task.id")),
    ],
    close() {
      child.stdin.end();
      return child.exited;
    },
  };
}
