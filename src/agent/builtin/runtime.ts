import type { Runtime } from "../runtime.ts";
import { createToolContext } from "../tools/tool.ts";
import { TOOLS, toolsFor } from "../tools/toolbox.ts";
import type { WorkingFolder } from "../working-folder.ts";

interface BuiltinOptions {
  /** The workspace's address: `<server>/workspaces/<id>`. */
  address: string;
  token: string;
  folder: WorkingFolder;
}

export function createBuiltinRuntime({ address, token, folder }: BuiltinOptions): Runtime {
  return {
    tools: TOOLS.map(({ name }) => name),
    async run(job) {
      const { model, note } = job.profile.model;
      if (!model) throw new Error(note);
      // The model libraries are most of an agent's memory, so one that is never asked anything never loads them.
      const [{ converse }, { gatewayModel }] = await Promise.all([import("./loop.ts"), import("./model.ts")]);
      const baseUrl = `${address}/llm/${encodeURIComponent(model.provider)}/v1`;
      return converse({
        model,
        callModel: await gatewayModel({ model, baseUrl, token, taskId: job.task.id }),
        tools: toolsFor(job),
        context: createToolContext(job, folder, { address, token }),
      });
    },
  };
}
