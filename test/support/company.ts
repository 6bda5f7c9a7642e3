import { join } from "node:path";
import { runAgent } from "../../src/agent/agent.ts";
import { createLog } from "../../src/infra/log.ts";
import { afterTest, tempDir } from "./cleanup.ts";
import { startModelServer } from "./model-server.ts";
import { startPlatform } from "./platform.ts";

/** The real server, a scripted model, and `hire`, which runs a real agent in this process for a new workspace. */
export async function startCompany(script, { kind = "openai", env, ...modelOptions } = {}) {
  const model = startModelServer(script, modelOptions);
  const platform = await startPlatform({ ...model.env(kind), ...env });

  async function writeConfigs(id, files) {
    const folder = new Map(Object.entries(files).map(([path, content]) => [path, Buffer.from(content)]));
    await platform.app.db.write((tx) => platform.app.workspaces.folders.write(tx, id, folder));
  }

  async function hire({ files, ...fields } = {}) {
    const { id, token } = await platform.workspace(fields);
    if (files) await writeConfigs(id, files);
    const dir = join(tempDir(), "workspace");
    const logs = [];
    const stop = new AbortController();
    const log = createLog({ level: "info", format: "text", write: (line) => logs.push(line) });
    const ended = runAgent({ serverUrl: platform.url, workspaceId: id, token, dir, signal: stop.signal, log });
    afterTest(() => {
      stop.abort();
      return ended;
    });
    await platform.untilStatus(id, "online");
    const tasks = async () => (await platform.admin.get(`/tasks?workspace_id=${id}`)).body.tasks;
    return { id, dir, logs, tasks, ask: (text, message) => platform.ask(id, text, message) };
  }

  return { ...platform, model, hire, writeConfigs };
}

export function calling(name, input) {
  return { toolCalls: [{ name, input }] };
}
