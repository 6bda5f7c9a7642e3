import { expect, test } from "bun:test";
import { ADMIN_TOKEN, startPlatform } from "../../../test/support/platform.ts";
import { fakeUpstream } from "../../../test/support/tenants.ts";
import { until } from "../../../test/support/wait.ts";

const CP = { MOLECULE_PROVISIONER: "cp", MOLECULE_ORG_ID: "org-1", PROVISION_SHARED_SECRET: "from-the-environment" };

async function tenant(answers = {}) {
  let launches = 0;
  const usual = {
    config: () => Response.json({ MOLECULE_CP_SHARED_SECRET: "fetched", CP_PROVISION_URL: "not for it to set" }),
    provision: () => Response.json({ instance_id: `i-${++launches}`, state: "running" }, { status: 201 }),
    status: () => Response.json({ state: "running" }),
    console: () => Response.json({ output: "booting" }),
    DELETE: () => new Response(null, { status: 204 }),
  };
  const kindOf = ({ method, path }) => (method === "DELETE" ? method : /(\w+)(\?.*)?$/.exec(path)[1]);
  const upstream = fakeUpstream((call) => ({ ...usual, ...answers })[kindOf(call)]());
  const server = await startPlatform({ ...CP, MOLECULE_CP_URL: upstream.url });
  const made = (kind) => upstream.calls.filter((call) => kindOf(call) === kind);
  async function launched() {
    const id = await server.create({ tier: 3 });
    await until(() => server.logs.join("").includes(`provision.ec2_started {"workspace_id":"${id}"`));
    return id;
  }
  async function later(ms) {
    server.clock.advance(ms);
    await server.app.loops.tick("reconciler");
  }
  return { server, upstream, made, launched, later };
}

test("the control plane launches, shows, stops and erases an agent, with the secret that it gave at boot", async () => {
  const { server, made, launched } = await tenant();
  const id = await launched();
  const [{ headers, body }] = made("provision");
  expect(headers).toMatchObject({ authorization: "Bearer fetched", "x-molecule-admin-token": ADMIN_TOKEN });
  const asked = JSON.parse(body);
  expect(asked).toMatchObject({ org_id: "org-1", workspace_id: id, tier: 3, platform_url: server.url });
  expect((await server.admin.get(`/workspaces/${id}/console`)).body).toEqual({ output: "booting" });

  await server.admin.delete(`/workspaces/${id}`);
  expect(made("DELETE").map(({ path }) => path.split("?")[1])).toEqual(["instance_id=i-1", "erase=true"]);
  expect(server.logs.join("")).toContain(`evt: provision.ec2_stopped {"workspace_id":"${id}","instance_id":"i-1"}`);
  expect(server.logs.join("")).not.toContain(asked.env.MOLECULE_WORKSPACE_TOKEN);
});

test("an outage or a garbled status restarts nothing, and only a clear end does", async () => {
  const answers = { config: () => new Response("down", { status: 500 }) };
  const { server, upstream, made, launched, later } = await tenant(answers);
  const id = await launched();
  expect(made("provision")[0].headers.authorization).toBe("Bearer from-the-environment");

  await upstream.down();
  await later(10_000);
  expect((await server.admin.get(`/workspaces/${id}/console`)).status).toBe(502);
  upstream.up();
  for (const status of [200, 401, 404, 500, 503]) {
    answers.status = () => new Response("<html>", { status });
    await later(10_000);
  }
  expect(made("status").length).toBeGreaterThanOrEqual(5);
  expect([made("provision").length, made("DELETE").length]).toEqual([1, 0]);

  answers.status = () => Response.json({ state: "stopped", reason: "exit status 1" });
  await until(() => later(3000).then(() => made("provision").length >= 2));
  expect(made("DELETE")[0].path).toEndWith("instance_id=i-1");
});

test.each([
  [200, { instance_id: "i-1" }, "the control plane answered 200"],
  [201, {}, "named no instance"],
  [409, { error: "over the limit" }, "over the limit"],
  [404, {}, "PROVISION_SHARED_SECRET"],
  [201, { instance_id: "x".repeat(70_000) }, "too large"],
])("a launch answered with %d fails the workspace with the reason", async (status, body, reason) => {
  const { server } = await tenant({ provision: () => Response.json(body, { status }) });
  expect((await server.untilStatus(await server.create(), "failed")).last_sample_error).toContain(reason);
});

test("a report about the agent that a restart has replaced changes nothing", async () => {
  const { server, made, launched } = await tenant();
  const id = await launched();
  const { generation } = JSON.parse(made("provision")[0].body);
  const report = async (named) => (await server.admin.post(`/admin/workspaces/${id}/bootstrap-failed`, named)).body;
  await server.admin.post(`/workspaces/${id}/restart`);
  expect(await report({ generation })).toEqual({ ok: true, no_change: true });
  expect(await report({ generation: generation + 1 })).toEqual({ ok: true });
});

test("the provisioner has no built-in address", async () => {
  await expect(startPlatform(CP)).rejects.toThrow("set MOLECULE_CP_URL");
});
