export function tokenProblem(token = ""): string | undefined {
  if (/^\d+:[A-Za-z0-9_-]{30,}$/.test(token)) return undefined;
  return "bot_token is not a Telegram token; copy the whole of it from @BotFather, digits and colon included";
}
