import { expect, test } from "bun:test";
import { containerSpec } from "./container-spec.ts";
import { locateEngine } from "./locate.ts";
import { ownershipOf } from "./names.ts";
import { readTiers } from "./tiers.ts";

const MIB = 2 ** 20;

function specFor(tier, env = {}, image = undefined) {
  const engineSocket = { path: "/engine.sock", gid: 7 };
  const site = { ownership: ownershipOf("ours"), tiers: readTiers(env), cpus: 3, socketFolder: "/s", engineSocket };
  const launch = { workspaceId: "0123456789abcdef", generation: 1, serverUrl: "http://127.0.0.1:9", token: "t" };
  return containerSpec(site, { ...launch, placement: { tier, mount: null }, image }, "any", []);
}

const seesEngine = ({ HostConfig }) => HostConfig.Mounts.some(({ Source }) => Source === "/engine.sock");

test.each([
  [1, 512, 1],
  [2, 512, 1],
  [3, 2048, 2],
  [4, 4096, 3],
  [9, 512, 1],
])("without the operator's word, tier %d is unprivileged, with %d MiB and %d of 3 CPUs", (tier, megabytes, cpus) => {
  const spec = specFor(tier);
  const limits = { Memory: megabytes * MIB, NanoCpus: cpus * 1e9, CapDrop: ["ALL"], NetworkMode: "molecule-ours" };
  expect(spec).toMatchObject({ User: "1000:1000", HostConfig: limits });
  expect([spec.HostConfig.Privileged, spec.HostConfig.PidMode, seesEngine(spec)]).toEqual([
    undefined,
    undefined,
    false,
  ]);
});

test("with it, tier 3 gets privileges, tier 4 also the host's network and the engine, and tier 2 nothing", () => {
  const specs = [2, 3, 4].map((tier) => specFor(tier, { MOLECULE_ALLOW_PRIVILEGED: "1" }));
  expect(specs.map((spec) => [spec.HostConfig.Privileged, spec.HostConfig.NetworkMode, seesEngine(spec)])).toEqual([
    [undefined, "molecule-ours", false],
    [true, "molecule-ours", false],
    [true, "host", true],
  ]);
});

test("a tier's limits can be set, and a bad value is refused by name", () => {
  const { HostConfig } = specFor(2, { TIER2_MEMORY_MB: "900", TIER2_CPU_SHARES: "512" });
  expect(HostConfig).toMatchObject({ Memory: 900 * MIB, NanoCpus: 5e8 });
  expect(() => readTiers({ TIER3_MEMORY_MB: "2G" })).toThrow("TIER3_MEMORY_MB must be");
});

test("an image's port is published on loopback alone, and no secret replaces the server's address", () => {
  const spec = specFor(2, {}, { env: { PLATFORM_URL: "elsewhere" }, secretsDigest: "d" });
  expect(spec.HostConfig.PortBindings).toEqual({ "8000/tcp": [{ HostIp: "127.0.0.1", HostPort: "" }] });
  expect(spec.Env.filter((line) => line.startsWith("PLATFORM_URL"))).toEqual([
    "PLATFORM_URL=http://molecule-server:8080",
  ]);
});

test("an engine that could not run this executable is not looked for", () => {
  expect(() => locateEngine({ DOCKER_HOST: "unix:///absent" }, "darwin")).toThrow("Linux");
  expect(() => locateEngine({ DOCKER_HOST: "tcp://engine.invalid:2375" }, "linux")).toThrow("must start with unix://");
});
