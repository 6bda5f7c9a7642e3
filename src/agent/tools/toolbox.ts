import { ACTIONS, OPTIONAL_TOOLS, TOOLS_OF_ACTION } from "../../protocol/agent-config.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { Execution } from "../execution/execution.ts";
import type { Profile } from "../profile.ts";
import { bullets, describePeer, membersOf } from "../prompt.ts";
import type { Job } from "../runtime.ts";
import { REQUEST_APPROVAL, withApprovals } from "./approval.ts";
import { RUN_CODE } from "./code.ts";
import { DELEGATION_TOOLS } from "./delegation.ts";
import { FILE_TOOLS } from "./files.ts";
import { MEMORY_TOOLS } from "./memory.ts";
import { defineTool, type Tool } from "./tool.ts";
import { WEB_TOOLS } from "./web.ts";

const TOOLS: Tool[] = [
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
  ...MEMORY_TOOLS,
  REQUEST_APPROVAL,
  ...FILE_TOOLS,
  RUN_CODE,
  ...WEB_TOOLS,
];

/** Why a tool cannot work here, whatever the config says. */
function obstacleTo(name: string, profile: Profile, execution: Execution): string | undefined {
  if (name === RUN_CODE.name) return execution.unavailable();
  return name === "web_search" && !profile.web_search ? "the server has no MOLECULE_SEARCH_URL" : undefined;
}

export function builtinTools(profile: Profile, execution: Execution): Tool[] {
  const { tools: listed, allowed_actions: allowed } = profile.config;
  const withheld = [
    ...OPTIONAL_TOOLS.filter((name) => !listed.includes(name)),
    ...ACTIONS.filter((action) => !allowed.includes(action)).flatMap((action) => TOOLS_OF_ACTION[action]),
  ];
  return TOOLS.filter(({ name }) => !withheld.includes(name) && !obstacleTo(name, profile, execution));
}

/** A sentence for each tool that `tools` lists and that cannot work here. */
export function missingTools(profile: Profile, execution: Execution): string[] {
  return profile.config.tools.flatMap((name) => {
    const obstacle = obstacleTo(name, profile, execution);
    return obstacle ? `${name} is not offered: ${obstacle}.` : [];
  });
}

export function toolsFor({ profile, task, execution }: Job, mcpTools: Tool[]): Tool[] {
  const isLead = membersOf(profile.workspace.id, task.peers).length > 0;
  const builtin = builtinTools(profile, execution).filter((tool) => isLead || !tool.leadsOnly);
  return withApprovals([...builtin, ...mcpTools], profile.config.require_approval);
}

/** Models send a JSON list as readily as lines. */
function pathsIn(text: string): string[] {
  const list = tryJson(text);
  return (Array.isArray(list) ? list.map(String) : text.split("\n")).map((path) => path.trim()).filter(Boolean);
}
