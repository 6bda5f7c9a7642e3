import { readdirSync, readFileSync } from "node:fs";
import { afterTest } from "./cleanup.ts";
import { serverHandle } from "./client.ts";
import { calling } from "./company.ts";
import { until } from "./wait.ts";

/** A model that runs each message starting with `$` as a script, and answers with the result. */
export function runScripts({ last }) {
  if (last.role === "tool") return last.text;
  const code = /^\$ (.*)/ms.exec(last.text)?.[1];
  return code ? calling("run_code", { language: "bash", code }) : "noted";
}

/** Settings for a control plane that give `env` to each of its tenants. */
export const forTenants = (env) => Object.fromEntries(Object.entries(env).map(([name, v]) => [`TENANT_${name}`, v]));

export const diagnose = async (plane, slug) => (await plane.operator.get(`/cp/admin/tenants/${slug}/diagnostics`)).body;

export function untilTenant(plane, slug, status) {
  return until(async () => {
    const state = await diagnose(plane, slug);
    if (state.instance_status === "failed" && status !== "failed") throw new Error(`${state.error}\n${state.log_tail}`);
    return state.instance_status === status && state;
  }, `${slug} to be ${status}`);
}

/** Creates an org, waits until it runs, and gives a handle on its server that goes through the control plane. */
export async function hostOrg(plane, slug, fields) {
  const { id } = await plane.createOrg(slug, fields);
  await untilTenant(plane, slug, "running");
  const token = (await plane.operator.get(`/cp/admin/orgs/${slug}/admin-token`)).body.admin_token;
  return { id, slug, token, ...serverHandle(plane.url, token, { host: `${slug}.localhost` }) };
}

/** The processes that a control plane runs for an org, told by its id in their environment. */
export function processesOf(orgId) {
  return readdirSync("/proc").flatMap((pid) => {
    try {
      const [command, environment] = ["cmdline", "environ"].map((name) => readFileSync(`/proc/${pid}/${name}`, "utf8"));
      const role = /\0(serve|agent)\0/.exec(command)?.[1];
      return role && environment.includes(orgId) ? [{ pid: Number(pid), role, environment }] : [];
    } catch {
      return [];
    }
  });
}

/**
 * Stands in for a control plane where a test needs it to misbehave. `answer` gets each call as
 * `{method, path, headers, body}`, and `calls` keeps them all.
 */
export function fakeUpstream(answer) {
  const calls = [];
  async function fetch(request) {
    const { pathname, search } = new URL(request.url);
    const headers = Object.fromEntries(request.headers);
    calls.push({ method: request.method, path: pathname + search, headers, body: await request.text() });
    return answer(calls.at(-1));
  }
  let server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  const { port } = server;
  afterTest(() => void server.stop(true));
  return {
    url: `http://127.0.0.1:${port}`,
    calls,
    down: () => server.stop(true),
    up() {
      server = Bun.serve({ hostname: "127.0.0.1", port, fetch });
    },
  };
}

/** Runs one line in a workspace's terminal, through the control plane, and gives what the screen showed. */
export async function typeInTerminal(org, id, line) {
  const headers = { host: `${org.slug}.localhost`, authorization: `Bearer ${org.token}` };
  const socket = new WebSocket(`${org.url.replace("http", "ws")}/workspaces/${id}/terminal`, { headers });
  let screen = "";
  socket.onopen = () => socket.send(Buffer.from(`echo; ${line}; exit\n`));
  socket.onmessage = ({ data }) => (screen += data);
  await new Promise((resolve) => socket.addEventListener("close", resolve));
  return screen;
}
