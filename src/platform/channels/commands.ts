export const COMMANDS = {
  start: "Check the connection",
  help: "List the commands",
  reset: "Forget this chat's conversation",
  cancel: "Stop the running task",
} as const;

export type Command = keyof typeof COMMANDS;

/** Any other text, an unknown command included, is for the agent. */
export function commandIn(text: string): Command | undefined {
  const name = /^\s*\/(\w+)(@\w+)?(\s|$)/.exec(text)?.[1]?.toLowerCase() ?? "";
  return Object.hasOwn(COMMANDS, name) ? (name as Command) : undefined;
}

export function chatIdNotice(chatId: string): string {
  return `This chat's id is \`${chatId}\`. Add it to a workspace's channel in Molecule to talk to its agent here.`;
}
