import { afterAll, beforeAll, describe } from "bun:test";
import { contractTests } from "./backends/contract.ts";
import { dockerTests } from "./backends/docker.ts";
import { swarmTests } from "./backends/swarm.ts";
import { serveBinary } from "./support/binary.ts";
import { engineForFile } from "./support/docker.ts";
import { startSwarm } from "./support/docker-swarm.ts";

// One file, so that one engine and one set of images serve every test.
const engine = await engineForFile();
let swarm = null;
const getSwarm = () => (swarm ??= startSwarm(engine));
const removeVolumes = async () =>
  Promise.all((await engine.volumes()).map((name) => engine.api.getVolume(name).remove()));

describe.skipIf(!engine)("the docker backend", () => {
  dockerTests(engine);
  describe("by the contract", () => {
    beforeAll(removeVolumes);
    contractTests({
      serve: (env) => serveBinary({ ...engine.env, ...env }),
      running: () => engine.containers(),
      kept: () => engine.volumes(),
      highTierNote: "MOLECULE_ALLOW_PRIVILEGED=1",
    });
  });
  // The Swarm gets ready during the next tests, which need no engine.
  afterAll(() => void getSwarm().catch(() => {}));
});

describe("the process backend", () => {
  contractTests({ serve: serveBinary, highTierNote: "does not apply tier 3" });
});

describe.skipIf(!engine)("the swarm backend", () => {
  beforeAll(removeVolumes);
  afterAll(async () => (await swarm)?.close(), 60_000);
  contractTests({
    serve: async (env) => (await getSwarm()).serve(env),
    running: async () => [...(await engine.containers()), ...(await (await getSwarm()).running())],
    kept: async () => [...(await engine.volumes()), ...(await engine.api.listConfigs())],
    highTierNote: "which Swarm cannot grant",
  });
  swarmTests(engine, getSwarm);
});
