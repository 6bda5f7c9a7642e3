import type { Assignment } from "../../protocol/link.ts";
import { messageText } from "../message.ts";
import { systemPrompt } from "../prompt.ts";
import type { Job } from "../runtime.ts";

const MAX_HISTORY_LENGTH = 100_000;

/** The system prompt. `digest` stays the same while only the peers' statuses change. */
export function briefingOf({ profile, task }: Job, dir: string): { text: string; digest: string } {
  const where = `On this machine /workspace is ${dir}, and /configs is the folder that $WORKSPACE_CONFIG_PATH names.`;
  const textFor = (peers: Assignment["peers"]): string =>
    [systemPrompt(profile, { ...task, peers }), ...(dir === "/workspace" ? [] : [where])].join("\n\n");
  const steady = task.peers.map((peer) => ({ ...peer, status: "online" as const }));
  return { text: textFor(task.peers), digest: Bun.hash(textFor(steady)).toString(36) };
}

/** The task's message, after whatever its session has yet to be told. */
export function promptOf(task: Assignment, dir: string, instructions: string, remembers: boolean): string[] {
  const history = task.history.map(({ message, result }) => `Message: ${message}\n\nYour answer: ${result}`);
  const context = {
    instructions,
    "conversation-so-far": remembers ? "" : history.join("\n\n").slice(-MAX_HISTORY_LENGTH).toWellFormed(),
    "you-told-the-user-meanwhile": task.notices.join("\n\n"),
  };
  const blocks = Object.entries(context).flatMap(([tag, text]) => (text ? [`<${tag}>\n${text}\n</${tag}>\n\n`] : []));
  return [...blocks, messageText(task.message.parts, dir)];
}
