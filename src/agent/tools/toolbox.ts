import { tryJson } from "../../protocol/wire.ts";
import { bullets, describePeer, membersOf } from "../prompt.ts";
import type { Job } from "../runtime.ts";
import { DELEGATION_TOOLS } from "./delegation.ts";
import { FILE_TOOLS } from "./files.ts";
import { defineTool, type Tool } from "./tool.ts";

export const TOOLS: Tool[] = [
  defineTool({
    name: "list_peers",
    description: "The agents you can reach, as they are now.",
    async run(_, { job }) {
      const peers = await job.call("peers", {});
      return bullets(peers.map((peer) => describePeer(peer, job.profile.workspace))) || "You have no peers.";
    },
  }),
  defineTool({
    name: "get_workspace_info",
    description: "Your own record.",
    async run(_, { job }) {
      const { id, name, role, tier, status, runtime, runtime_note, parent_id, active_tasks } = await job.call(
        "workspace",
        {},
      );
      return JSON.stringify({ id, name, role, tier, status, runtime, runtime_note, parent_id, active_tasks });
    },
  }),
  ...DELEGATION_TOOLS,
  defineTool({
    name: "send_message_to_user",
    description: "Post to the user's chat now, apart from your final reply.",
    required: { message: "" },
    optional: { attachments: "Paths of files to attach, one a line" },
    async run({ message, attachments: given = "" }, context) {
      if (message.trim() === "") throw new Error("the message is empty");
      const paths = pathsIn(given);
      const attachments =
        paths.length > 0 ? await (await import("../chat-files/send.ts")).sendFiles(paths, context) : undefined;
      await context.job.call("notify", { id: context.effectId("notify", message, ...paths), message, attachments });
      return "Sent.";
    },
  }),
  ...FILE_TOOLS,
];

export function toolsFor({ profile, task }: Job): Tool[] {
  const isLead = membersOf(profile.workspace.id, task.peers).length > 0;
  return TOOLS.filter((tool) => isLead || !tool.leadsOnly);
}

/** Models send a JSON list as readily as lines. */
function pathsIn(text: string): string[] {
  const list = tryJson(text);
  return (Array.isArray(list) ? list.map(String) : text.split("\n")).map((path) => path.trim()).filter(Boolean);
}
