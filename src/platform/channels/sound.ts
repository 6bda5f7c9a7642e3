import type { Update } from "./adapter.ts";

const MAX_ID_LENGTH = 256;

/** An adapter copies fields from a payload whose signature vouches for its sender, and not for its shape. */
export function isSound(update: Update): boolean {
  const { id, chatId, userId, account = "", chat, route = {} } = update;
  const ids = [id, chatId, userId, account, ...(update.kind === "moved" ? [update.newChatId] : [])];
  const texts = [
    ...Object.values(route),
    ...(chat ? [chat.name, chat.type] : []),
    ...(update.kind === "message" ? [update.text, update.username, ...Object.values(update.extra ?? {})] : []),
    ...(update.kind === "press" ? [update.username] : []),
  ];
  return (
    [...ids, ...texts].every((text) => typeof text === "string") && ids.every((one) => one.length <= MAX_ID_LENGTH)
  );
}
