import { expect, test } from "bun:test";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { controlPlaneBinary, OPERATOR_TOKEN, SHARED_SECRET, startControlPlane } from "./support/control-plane.ts";
import { startModelServer } from "./support/model-server.ts";
import {
  diagnose,
  forTenants,
  hostOrg,
  processesOf,
  runScripts,
  typeInTerminal,
  untilTenant,
} from "./support/tenants.ts";
import { until } from "./support/wait.ts";

const SLOW = 90_000;
const roles = (org) => processesOf(org.id).map(({ role }) => role);
const folderOf = (plane, org) => join(plane.storage.MOLECULE_DATA_DIR, "tenants", org.id);
const erase = (plane, slug) => plane.operator.request("DELETE", `/cp/admin/tenants/${slug}`, { confirm: slug });
const asTenant = (plane, org) => plane.as(SHARED_SECRET, { "x-molecule-admin-token": org.token });
const withModel = () => forTenants(startModelServer(runScripts).env("openai"));

test(
  "two orgs run side by side, each by its host name, reach nothing of each other's, and one is erased whole",
  async () => {
    const plane = await controlPlaneBinary({
      ...withModel(),
      STRIPE_WEBHOOK_SECRET: "the-plane-s-own",
      MOLECULE_HOST_EXEC: "1",
    });
    const [acme, globex] = await Promise.all([hostOrg(plane, "acme"), hostOrg(plane, "globex")]);
    const events = await acme.admin.socket("/ws");
    const id = await acme.create({
      tier: 4,
      workspace_dir: plane.storage.MOLECULE_DATA_DIR,
      workspace_access: "read_write",
    });
    await events.next(({ event }) => event === "WORKSPACE_ONLINE");
    expect(await acme.ask(id, "hello")).toBe("noted");
    expect((await acme.read(id)).runtime_note).toMatch(/workspace_dir is not mounted.*no privileges/);
    if (Bun.which("bwrap")) {
      const script = `$ echo kept > note.txt; ls ${plane.storage.MOLECULE_DATA_DIR} ${folderOf(plane, globex)} 2>&1; ls`;
      expect(await acme.ask(id, script)).toMatch(/No such file.*No such file.*note\.txt/s);
    }
    const environments = processesOf(acme.id).map(({ environment }) => environment);
    expect(environments).toHaveLength(2);
    expect(environments.join()).not.toMatch(
      new RegExp(`${OPERATOR_TOKEN}|the-plane-s-own|${globex.token}|DATABASE_URL`),
    );

    const stream = await fetch(`${plane.url}/workspaces/${id}/events/stream`, {
      headers: { host: "acme.localhost", authorization: `Bearer ${acme.token}` },
    });
    expect(stream.headers.get("content-type")).toContain("event-stream");
    const chunks = stream.body.pipeThrough(new TextDecoderStream()).getReader();
    await acme.admin.patch(`/workspaces/${id}`, { name: "Renamed" });
    await until(async () => (await chunks.read()).value.includes("Renamed"));
    await chunks.cancel();

    const [form, bytes] = [new FormData(), crypto.getRandomValues(new Uint8Array(5 * 2 ** 20))];
    form.set("files", new File([bytes], "large.bin"));
    const [{ uri }] = (await acme.admin.post(`/workspaces/${id}/chat/attachments`, form)).body.files;
    const download = await fetch(`${plane.url}/workspaces/${id}/pending-uploads/${uri.split("/").at(-1)}/content`, {
      headers: { host: "acme.localhost", authorization: `Bearer ${acme.token}` },
    });
    expect(Bun.hash(await download.bytes())).toBe(Bun.hash(bytes));
    expect((await acme.admin.post("/workspaces", "x".repeat(4 * 2 ** 20))).status).toBe(413);
    if (Bun.which("bwrap")) expect(await typeInTerminal(acme, id, "pwd")).toMatch(/^\/workspace\r$/m);

    expect((await globex.admin.get("/workspaces")).body).toEqual([]);
    expect((await globex.as(acme.token).get("/workspaces")).status).toBe(401);
    await expect(globex.as(acme.token).socket("/ws")).rejects.toThrow("refused");
    expect((await plane.tenant("nobody").get("/health")).status).toBe(404);
    expect((await acme.as(OPERATOR_TOKEN).get("/cp/admin/orgs")).status).toBe(404);
    expect((await acme.anonymous.get("/cp/templates")).body.templates.length).toBeGreaterThan(0);
    expect((await acme.admin.get(`/admin/workspaces/${id}/test-token`)).status).toBe(404);

    const other = asTenant(plane, globex);
    const launch = { workspace_id: id, env: { MOLECULE_WORKSPACE_TOKEN: "token" } };
    const answers = await Promise.all([
      other.post("/cp/workspaces/provision", { ...launch, org_id: acme.id }),
      other.post("/cp/workspaces/provision", { ...launch, org_id: globex.id, workspace_id: "../escape" }),
      other.post("/cp/workspaces/provision", { ...launch, org_id: globex.id }),
      other.get(`/cp/workspaces/${id}/status`),
      other.delete(`/cp/workspaces/${id}?erase=true`),
      other.post(`/cp/workspaces/${id}/files`, { tier: 2, root: "/workspace", path: "", depth: 1 }),
      other.get(`/cp/admin/workspaces/${id}/console`),
    ]);
    expect(answers.map(({ status }) => status)).toEqual([403, 400, 404, 404, 404, 404, 404]);
    expect((await asTenant(plane, acme).get(`/cp/workspaces/${id}/status`)).body).toEqual({ state: "running" });

    await acme.admin.post(`/workspaces/${id}/pause`);
    await until(() => roles(acme).length === 1);
    await Bun.write(join(folderOf(plane, acme), "agents/workspaces", id, "workspace/plan.txt"), "the plan");
    expect((await acme.admin.get(`/workspaces/${id}/files/plan.txt?root=/workspace`)).body.content).toBe("the plan");
    expect((await acme.admin.get(`/workspaces/${id}/console`)).body.output).not.toBe("");
    await acme.admin.post(`/workspaces/${id}/resume`);
    await acme.untilStatus(id, "online");

    expect((await erase(plane, "acme")).status).toBe(200);
    expect(roles(acme)).toEqual([]);
    expect(readdirSync(join(folderOf(plane, acme), ".."))).toEqual([globex.id]);
    expect((await events.closed).code).toBe(1001);
    expect((await globex.anonymous.get("/health")).status).toBe(200);
  },
  SLOW,
);

test(
  "a tenant and its agent run again after its crash, an operator's stop, and a kill of the control plane",
  async () => {
    const plane = await controlPlaneBinary(withModel());
    const acme = await hostOrg(plane, "acme");
    const id = await acme.create();
    const pids = () => processesOf(acme.id).map(({ pid }) => pid);
    async function expectReplaced(before) {
      await until(() => pids().length === 2 && !before.some((pid) => pids().includes(pid)), "new processes");
      await until(async () => (await acme.read(id)).status === "online");
      expect(await acme.ask(id, "hello")).toBe("noted");
      expect(roles(acme).sort()).toEqual(["agent", "serve"]);
    }
    await expectReplaced([]);

    let before = pids();
    process.kill(processesOf(acme.id).find(({ role }) => role === "serve").pid, "SIGKILL");
    await expectReplaced(before);

    before = pids();
    plane.running().child.kill("SIGKILL");
    await until(() => pids().length === 0, "the orphans to end");
    await plane.start();
    await expectReplaced(before);

    const control = async (action) => (await plane.operator.post(`/cp/admin/tenants/acme/${action}`)).body;
    before = pids();
    expect(await control("redeploy")).toEqual({ slug: "acme", instance_status: "provisioning" });
    await expectReplaced(before);

    expect(await control("stop")).toEqual({ slug: "acme", instance_status: "stopped" });
    expect(pids()).toEqual([]);
    plane.running().child.kill("SIGTERM");
    await plane.running().finished;
    await plane.start();
    expect(await diagnose(plane, "acme")).toMatchObject({ instance_status: "stopped", healthy: false });
    expect((await acme.anonymous.get("/health")).status).toBe(503);
    await control("start");
    await expectReplaced([]);

    const files = join(folderOf(plane, acme), "agents/workspaces", id);
    expect(existsSync(files)).toBe(true);
    await acme.admin.delete(`/workspaces/${id}`);
    expect([roles(acme), existsSync(files)]).toEqual([["serve"], false]);
  },
  SLOW,
);

test(
  "a tenant that cannot start ends as failed, with its reason",
  async () => {
    const plane = await controlPlaneBinary({ TENANT_RATE_LIMIT: "plenty" });
    const org = await plane.createOrg("acme");
    expect((await untilTenant(plane, "acme", "failed")).error).toMatch(
      /exit status 2.*RATE_LIMIT must be a whole number/,
    );
    expect((await plane.tenant("acme").get("/health")).status).toBe(503);
    expect(roles(org)).toEqual([]);
  },
  SLOW,
);

test(
  "an agent past the org's limit fails its workspace with the reason",
  async () => {
    const plane = await controlPlaneBinary({ CP_MAX_AGENTS_PER_ORG: "1" });
    const acme = await hostOrg(plane, "acme");
    const id = await acme.create();
    await acme.untilStatus(id, "online");
    expect((await acme.untilStatus(await acme.create(), "failed")).last_sample_error).toContain("may run 1 agents");
  },
  SLOW,
);

test("tenants may not be given a database to share", async () => {
  await expect(startControlPlane({ TENANT_DATABASE_URL: "postgres://127.0.0.1:1/all" })).rejects.toThrow(
    "TENANT_DATABASE_URL must not be set",
  );
});
