import { afterAll, expect, test } from "bun:test";
import { backupTests } from "./backends/backup.ts";
import { contractTests } from "./backends/contract.ts";
import { dockerTests } from "./backends/docker.ts";
import { createLane, sideBySide } from "./backends/lanes.ts";
import { launches, runScripts } from "./backends/observe.ts";
import { swarmTests } from "./backends/swarm.ts";
import { serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { engineForFile, ownedBy } from "./support/docker.ts";
import { startSwarm } from "./support/docker-swarm.ts";
import { startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

// One file, so that one engine and one set of images serve every test.
const engine = await engineForFile();
let swarm = null;
const getSwarm = () => (swarm ??= startSwarm(engine));
afterAll(async () => (await swarm)?.close());

const [left, right] = [createLane(), createLane()];
const onDocker = left.of("the docker backend", { skip: !engine });
const onSwarm = right.of("the swarm backend", { skip: !engine });

dockerTests(onDocker, engine);
contractTests(onDocker, {
  serve: (env) => serveBinary({ ...engine.env, ...env }),
  running: (server) => engine.containers(ownedBy(server)),
  kept: (server) => engine.volumes(ownedBy(server)),
  highTierNote: "MOLECULE_ALLOW_PRIVILEGED=1",
});

contractTests(right.of("the process backend"), { serve: serveBinary, highTierNote: "does not apply tier 3" });
contractTests(onSwarm, {
  serve: async (env) => (await getSwarm()).serve(env),
  running: async (server) => [...(await engine.containers(ownedBy(server))), ...(await (await getSwarm()).running())],
  kept: async (server) => [...(await engine.volumes(ownedBy(server))), ...(await engine.api.listConfigs())],
  highTierNote: "which Swarm cannot grant",
});
swarmTests(onSwarm, engine, getSwarm);

sideBySide(left, right);

const [near, far] = [createLane(), createLane()];
backupTests(near.of("the docker backend", { skip: !engine }), engine, (env) => serveBinary({ ...engine.env, ...env }));
backupTests(far.of("the swarm backend", { skip: !engine }), engine, async (env) => (await getSwarm()).serve(env));
sideBySide(near, far);

// Both backends in one test, since it takes seconds to find that an engine is silent.
test.skipIf(!engine)(
  "while the engine does not answer, no container or service is declared dead or launched twice",
  async () => {
    const model = startModelServer(runScripts).env("openai");
    const servers = await Promise.all([serveBinary({ ...engine.env, ...model }), (await getSwarm()).serve(model)]);
    const onBoth = (step) => Promise.all(servers.map(step));
    const ids = await onBoth((server) => server.create());
    await onBoth((server, at) => server.untilStatus(ids[at], "online"));
    afterTest(() => process.kill(engine.pid, "SIGCONT"));
    process.kill(engine.pid, "SIGSTOP");
    const late = await onBoth((server) => server.create());
    await onBoth(async (server, at) => {
      expect(await until(async () => (await server.read(late[at])).last_sample_error)).toContain("does not answer");
      expect(await server.ask(ids[at], "there?")).toBe("noted");
    });

    process.kill(engine.pid, "SIGCONT");
    await onBoth(async (server, at) => {
      expect((await server.untilStatus(late[at], "online")).last_sample_error).toBe("");
      expect([ids[at], late[at]].map((one) => launches(server.output().stderr, one))).toEqual([1, 1]);
      expect(JSON.stringify((await server.admin.get("/events")).body)).not.toMatch(/OFFLINE|FAILED/);
    });
    await onBoth((server) => server.kill("SIGTERM"));
    expect(await engine.containers()).toEqual([]);
  },
);
