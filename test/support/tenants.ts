import { readdirSync, readFileSync } from "node:fs";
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
export async function hostOrg(plane, slug) {
  const { id } = await plane.createOrg(slug);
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
