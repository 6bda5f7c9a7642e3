import { join } from "node:path";
import { runAgent } from "../../src/agent/agent.ts";
import { sandboxSite } from "../../src/agent/execution/sandbox.ts";
import { bareSite } from "../../src/agent/execution/site.ts";
import { createLog } from "../../src/infra/log.ts";
import { afterTest, tempDir } from "./cleanup.ts";
import { startModelServer } from "./model-server.ts";
import { startPlatform } from "./platform.ts";
import { until } from "./wait.ts";

/** A model that takes a message for a JSON list of `[tool, input]`, makes those calls, and answers with their results. */
export function obedient({ messages, last }) {
  if (last.role === "tool") {
    const results = messages.slice(messages.findLastIndex(({ role }) => role !== "tool") + 1);
    return results.map(({ text }) => text).join("\n");
  }
  const toolCalls = JSON.parse(last.text).map(([name, input]) => ({ name, input }));
  return toolCalls.length > 0 ? { toolCalls } : "nothing to do";
}

/** The real server and real agents in this process, with the obedient model. */
export async function startToolCompany(env = {}, overrides = {}) {
  const model = startModelServer(obedient);
  const platform = await startPlatform({ ...model.env("openai"), ...env }, overrides);

  /** `code` is `bare` or `sandbox`; without it the agent runs none. `path` is the PATH of bare programs. */
  async function hire({ config = {}, files = {}, code, path = "/usr/local/bin:/usr/bin:/bin", ...fields } = {}) {
    const { id, token } = await platform.workspace(fields);
    const all = Object.entries({ "config.yaml": JSON.stringify(config), ...files });
    const folder = new Map(all.map(([name, content]) => [name, Buffer.from(content)]));
    await platform.app.db.write((tx) => platform.app.workspaces.folders.write(tx, id, folder));
    const [dir, home] = [join(tempDir(), "workspace"), tempDir()];
    const site = {
      bare: () => bareSite(dir, { PATH: path, HOME: home }),
      sandbox: () => sandboxSite(Bun.which("bwrap"), dir, { home, shown: [], hidden: [] }, 512),
    }[code]?.();
    const ask = (calls) => platform.ask(id, JSON.stringify(calls), { contextId: crypto.randomUUID() });

    async function start() {
      const logs = [];
      const stopping = new AbortController();
      const log = createLog({ level: "info", format: "text", write: (line) => logs.push(line) });
      const { signal } = stopping;
      const ended = runAgent({ serverUrl: platform.url, workspaceId: id, token, dir, site, signal, log });
      const stop = () => Promise.resolve(stopping.abort()).then(() => ended);
      afterTest(stop);
      await until(() => logs.join("").includes("online"), "the agent to link");
      await platform.untilStatus(id, "online");
      return {
        id,
        dir,
        logs,
        ask,
        stop,
        restart: () => stop().then(start),
        use: (name, input = {}) => ask([[name, input]]),
        offered: () => ask([]).then(() => model.requests.at(-1).body.tools.map((tool) => tool.function.name)),
        noted: (words) => until(async () => (await platform.read(id)).runtime_note.includes(words), `a note: ${words}`),
      };
    }
    return start();
  }

  return { ...platform, model, hire };
}

export function nextApproval(server) {
  return until(async () => (await server.admin.get("/approvals/pending")).body[0], "an approval to be asked");
}

export function decide(server, { workspace_id, id }, decision) {
  return server.admin.post(`/workspaces/${workspace_id}/approvals/${id}/decide`, { decision, decided_by: "the admin" });
}
