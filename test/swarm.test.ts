import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { BackendAway } from "../src/infra/launchers/backend.ts";
import { ownershipOf } from "../src/infra/launchers/docker/names.ts";
import { readTiers } from "../src/infra/launchers/docker/tiers.ts";
import { instanceOf } from "../src/infra/launchers/swarm/census.ts";
import { connectManager } from "../src/infra/launchers/swarm/manager.ts";
import { agentService, PINNED_TO, unapplied } from "../src/infra/launchers/swarm/service-spec.ts";
import { readSwarmSettings } from "../src/infra/launchers/swarm/settings.ts";
import { tempDir } from "./support/cleanup.ts";

// What needs a Swarm is in backends.test.ts. Here is what one node cannot show.
const ADDRESS = { MOLECULE_SWARM_SERVER_URL: "https://molecule.test/" };
const node = (ID, { State = "ready", Availability = "active", cpus = 8, EngineVersion = "28.1.0" } = {}) => ({
  ID,
  Spec: { Availability },
  Status: { State },
  Description: { Hostname: ID, Resources: { NanoCPUs: cpus * 1e9 }, Engine: { EngineVersion } },
});

test.each([
  [{}, "set MOLECULE_SWARM_SERVER_URL"],
  [{ EXTERNAL_PLATFORM_URL: "http://localhost:8080" }, "localhost is the container itself"],
  [{ MOLECULE_SWARM_SERVER_URL: "http://[::1]:8080" }, "is the container itself"],
  [{ MOLECULE_SWARM_SERVER_URL: "http://0.0.0.0:8080" }, "is the container itself"],
  [{ ...ADDRESS, MOLECULE_SWARM_CONSTRAINTS: "node.role=worker" }, "MOLECULE_SWARM_CONSTRAINTS must be"],
  [{ ...ADDRESS, MOLECULE_SWARM_VOLUME_DRIVER: "local" }, "and not local"],
  [{ ...ADDRESS, MOLECULE_SWARM_VOLUME_OPTIONS: '{"size":5}' }, "a JSON object of texts"],
  [{ ...ADDRESS, MOLECULE_SWARM_VOLUME_OPTIONS: "{}" }, "needs MOLECULE_SWARM_VOLUME_DRIVER"],
])("the settings %j are refused with the cause", (env, cause) => {
  expect(() => readSwarmSettings(env)).toThrow(cause);
});

test("a service gets the shared driver, the smallest node's CPUs, and certificates without the key beside them", () => {
  const pem = (kind) => `-----BEGIN ${kind}-----\r\nAAAA\r\n-----END ${kind}-----`;
  const NODE_EXTRA_CA_CERTS = join(tempDir(), "both.pem");
  writeFileSync(NODE_EXTRA_CA_CERTS, `${pem("PRIVATE KEY")}\r\n${pem("CERTIFICATE")}`);
  const driver = { MOLECULE_SWARM_VOLUME_DRIVER: "acme/nfs:1", MOLECULE_SWARM_VOLUME_OPTIONS: '{"size":"5"}' };
  const settings = readSwarmSettings({ ...ADDRESS, ...driver, NODE_EXTRA_CA_CERTS });
  expect(settings).toMatchObject({ serverUrl: "https://molecule.test", authorities: `${pem("CERTIFICATE")}\n` });

  const site = { ownership: ownershipOf("ours"), tiers: readTiers({ MOLECULE_ALLOW_PRIVILEGED: "1" }), settings };
  const nodes = [node("large"), node("small", { cpus: 3 }), node("gone", { cpus: 1, State: "down" })];
  const launch = { workspaceId: crypto.randomUUID(), generation: 1, placement: { tier: 4, mount: null } };
  expect(agentService(site, { image: "agent", nodes }, launch, []).TaskTemplate).toMatchObject({
    Resources: { Limits: { NanoCPUs: 3e9, MemoryBytes: 2 ** 32, Pids: 1024 } },
    ContainerSpec: {
      CapabilityDrop: ["ALL"],
      Privileges: { NoNewPrivileges: true },
      Env: ["NODE_EXTRA_CA_CERTS=/run/secrets/molecule-authorities.pem"],
      Mounts: [{ VolumeOptions: { DriverConfig: { Name: "acme/nfs:1", Options: { size: "5" } } } }],
    },
  });
});

test("the note names a folder that is not mounted, and the nodes that are too old to forbid new privileges", () => {
  expect(unapplied([node("new")], { tier: 2, mount: null })).toEqual([]);
  const nodes = [node("new"), node("old", { EngineVersion: "20.10.24+dfsg1" })];
  expect(unapplied(nodes, { tier: 2, mount: { path: "/srv", writable: true } })).toEqual([
    expect.stringContaining("workspace_dir is not mounted"),
    expect.stringContaining("upgrade old,"),
  ]);
});

test("an agent ends with its node, but not while that is only out of touch", () => {
  const service = { CreatedAt: new Date(0).toISOString(), Spec: { Labels: { [PINNED_TO]: "far" } } };
  const seen = (task, how, now = 0) => instanceOf({ service, task }, new Map([["far", node("far", how)]]), now);
  const running = { NodeID: "far", DesiredState: "running", Status: { State: "running" } };
  expect(seen(running, { State: "unknown" }).ended).toBeNull();
  expect(seen({ ...running, DesiredState: "shutdown" }, { State: "down" }).ended).toBe("the loss of the node far");

  const waiting = { DesiredState: "running", Status: { State: "pending", Err: "no suitable node" } };
  expect(seen(waiting, { State: "down" }).ended).toBe("the loss of the node far");
  expect(seen(waiting, { Availability: "pause" }, 59_999).stuck).toBeUndefined();
  expect(seen(waiting, { Availability: "pause" }, 60_000).stuck).toContain("its files are on the node far");
});

test("a manager without a quorum is away, and one that refuses a service is not", async () => {
  const { ask } = connectManager(join(tempDir(), "unused.sock"), ownershipOf("ours"));
  const answer = (message) => ask(Promise.reject(Object.assign(new Error(message), { statusCode: 500 })));
  const failure = (message) => answer(message).catch((error) => error);
  expect(await failure("rpc error: The swarm does not have a leader.")).toBeInstanceOf(BackendAway);
  expect(await failure("rpc error: invalid mount")).not.toBeInstanceOf(BackendAway);
});
