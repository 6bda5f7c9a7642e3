import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./support/cleanup.ts";
import { controlPlaneBinary, OPERATOR_TOKEN } from "./support/control-plane.ts";
import { until } from "./support/wait.ts";

const GUIDE = readFileSync(join(import.meta.dir, "../docs/partner-onboarding.md"), "utf8");
const step = (heading) => /```sh\n(.*?)```/s.exec(GUIDE.split(`\n## ${heading}\n`)[1])[1];

async function shell(script, variables) {
  const env = { PATH: process.env.PATH, HOME: tempDir(), POLL_SECONDS: "0.3", ...variables };
  const child = Bun.spawn(["sh", "-ec", script], { env, stderr: "pipe" });
  const [code, stdout, stderr] = await Promise.all([child.exited, child.stdout.text(), child.stderr.text()]);
  return { code, stdout, stderr };
}

/** A control plane, and a shell that has its address and a partner key but no other credential. */
async function partner(env) {
  const cp = await controlPlaneBinary(env);
  const minted = await shell(`${step("Get a key")}echo $PARTNER_KEY`, {
    CP_URL: cp.url,
    CP_ADMIN_API_TOKEN: OPERATOR_TOKEN,
  });
  const run = (script) => shell(step("Two helpers") + script, { CP_URL: cp.url, PARTNER_KEY: minted.stdout.trim() });
  const filesOf = (name = "") =>
    readdirSync(cp.storage.MOLECULE_DATA_DIR, { recursive: true }).filter((path) => path.includes(name));
  return { cp, run, filesOf };
}

/** The ids of a process's children, and of theirs. */
function descendants(pid) {
  const children = Bun.spawnSync(["pgrep", "-P", String(pid)])
    .stdout.toString()
    .split("\n")
    .filter(Boolean)
    .map(Number);
  return children.flatMap((child) => [child, ...descendants(child)]);
}

const stillRunning = (pids) =>
  Bun.spawnSync(["ps", "-o", "pid=,stat=", "-p", pids.join()])
    .stdout.toString()
    .match(/\d+ +[^Z\s]/g);

test("both flows of the guide work, and a deleted org leaves no process or file", async () => {
  const { cp, run, filesOf } = await partner();
  const { pid } = cp.running().child;
  const address = `http://acme.localhost:${new URL(cp.url).port}`;
  expect(await run(step("An org for a customer"))).toEqual({
    code: 0,
    stdout: `Send your customer to ${address}\n`,
    stderr: "",
  });
  const { org, members } = (await cp.operator.get("/cp/orgs/acme/export")).body;
  expect(members).toMatchObject([{ email: "owner@example.com", role: "owner" }]);

  const tenant = cp.tenant("acme", (await cp.operator.get("/cp/admin/orgs/acme/admin-token")).body.admin_token);
  const { id } = (await tenant.post("/workspaces", { name: "Worker" })).body;
  await until(async () => (await tenant.get(`/workspaces/${id}`)).body.status === "online");
  const processes = descendants(pid);
  expect(processes.length).toBeGreaterThanOrEqual(2);
  expect(filesOf(org.id)).not.toEqual([]);

  expect((await run("api /cp/orgs/acme -X DELETE")).code).toBe(0);
  expect([stillRunning(processes), filesOf(org.id), filesOf(id)]).toEqual([null, [], []]);
  expect((await tenant.get("/health")).status).toBe(404);

  const before = filesOf();
  expect(await run(step("An org for a CI run"))).toEqual({
    code: 0,
    stdout: expect.stringContaining('"ok"'),
    stderr: "",
  });
  expect([descendants(pid), filesOf()]).toEqual([[], before]);
  expect((await cp.operator.get("/cp/admin/orgs")).body.orgs).toEqual([]);
}, 60_000);

test("a CI run whose org cannot start says why, and still deletes it", async () => {
  const { cp, run } = await partner({ TENANT_RATE_LIMIT: "many" });
  const { code, stderr } = await run(step("An org for a CI run"));
  expect([code, stderr]).toEqual([1, expect.stringContaining("RATE_LIMIT must be")]);
  expect((await cp.operator.get("/cp/admin/orgs")).body.orgs).toEqual([]);
}, 60_000);
