import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { bridgeSocket } from "../src/agent/socket-bridge.ts";
import { spawnBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { client } from "./support/client.ts";
import { OPERATOR_TOKEN, SHARED_SECRET } from "./support/control-plane.ts";
import { engineForFile } from "./support/docker.ts";
import { diagnose, hostOrg, typeInTerminal, untilTenant } from "./support/tenants.ts";
import { until } from "./support/wait.ts";

const engine = await engineForFile();

/** The control plane in the engine's network, where the tenants' ports are. The test reaches it by its socket. */
async function planeBesideEngine() {
  const data = tempDir();
  const secrets = { CP_ADMIN_API_TOKEN: OPERATOR_TOKEN, PROVISION_SHARED_SECRET: SHARED_SECRET };
  const own = { PATH: process.env.PATH, PORT: "0", RATE_LIMIT: "100000", MOLECULE_ALLOW_PRIVILEGED: "1" };
  const env = { ...engine.env, ...secrets, ...own, MOLECULE_DATA_DIR: data };
  const url = bridgeSocket(join(data, "sockets/control-plane.sock"));
  const operator = client(url, OPERATOR_TOKEN);
  async function start() {
    const { child, output } = spawnBinary(["control-plane"], { env, through: engine.inside });
    await until(() => output.stdout.includes("running at") || child.exitCode !== null);
    expect(child.exitCode, output.stderr).toBeNull();
    return child;
  }
  const createOrg = async (slug) => (await operator.post("/cp/admin/orgs", { slug, name: slug })).body;
  return { url, data, operator, createOrg, start, first: await start() };
}

test.skipIf(!engine)(
  "in Docker an org is confined to a network of its own, runs again after a kill, and is erased whole",
  async () => {
    const plane = await planeBesideEngine();
    const acme = await hostOrg(plane, "acme");
    const id = await acme.create({ tier: 4, workspace_dir: tempDir(), workspace_access: "read_write" });
    await acme.untilStatus(id, "online");
    expect(await typeInTerminal(acme, id, "echo kept > /workspace/note; id -u")).toMatch(/^1000\r$/m);

    const before = await engine.containers("status=running");
    const containers = JSON.parse(await engine.docker("inspect", ...before));
    expect(containers.map(({ Config }) => Config.Labels["molecule.role"]).sort()).toEqual(["agent", "tenant"]);
    for (const { HostConfig, Config, Mounts } of containers) {
      expect(HostConfig).toMatchObject({ Privileged: false, CapDrop: ["ALL"], NetworkMode: `molecule-org-${acme.id}` });
      expect(Config.User).toBe("1000:1000");
      expect(Config.Env.join()).not.toContain(OPERATOR_TOKEN);
      expect(Mounts.filter(({ RW, Source }) => RW && !Source.includes(acme.id) && !Source.includes(id))).toEqual([]);
    }
    expect(await diagnose(plane, "acme")).toMatchObject({
      backend: "docker",
      log_tail: expect.stringContaining("running at"),
    });

    plane.first.kill("SIGKILL");
    await plane.first.exited;
    await plane.start();
    await untilTenant(plane, "acme", "running");
    await until(async () => (await engine.containers("label=molecule.role=agent")).length === 1);
    await acme.untilStatus(id, "online");
    expect((await acme.admin.get(`/workspaces/${id}/files/note?root=/workspace`)).body.content).toBe("kept\n");
    expect((await engine.containers()).filter((container) => before.includes(container))).toEqual([]);

    expect((await plane.operator.request("DELETE", "/cp/admin/tenants/acme", { confirm: "acme" })).status).toBe(200);
    const networks = await engine.docker("network", "ls", "-q", "--filter=label=molecule.installation");
    const left = [
      await engine.containers(),
      await engine.volumes(),
      networks,
      readdirSync(join(plane.data, "tenants")),
    ];
    expect(left).toEqual([[], [], "", []]);
  },
  120_000,
);
