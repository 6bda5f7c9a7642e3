import { type Figure, scratchFolder, serve, waitFor } from "./harness.ts";

const CHATS = 100;
const MESSAGES = 5;
const THINKING_MS = 200;

interface Telegram {
  url: string;
  state: { token: string };
  say(said: { chat: number; text: string }): void;
  shown(chat: number): { text: string }[];
  stop(): void;
}

type Sent = { id: unknown; params: { message: { parts: unknown[] } } };

/** Telegram chats that write at once to an agent that takes a while to echo, beside one chat that does so alone. */
export async function channels(): Promise<Figure[]> {
  // By a computed name, since the tests' support has no types.
  const support = await import(`${import.meta.dir}/../../test/support/telegram-server.ts`);
  const telegram: Telegram = support.startTelegramServer();
  using _stopped = { [Symbol.dispose]: telegram.stop };
  using agent = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const { id, params } = (await request.json()) as Sent;
      await Bun.sleep(THINKING_MS);
      return Response.json({ jsonrpc: "2.0", id, result: { kind: "message", parts: params.message.parts } });
    },
  });
  using data = scratchFolder();
  await using server = await serve(data.path, { TELEGRAM_API_URL: telegram.url });
  const { id } = await server.call<{ id: string }>("POST", "/workspaces", { name: "Echo", external: true });
  const card = { name: "Echo" };
  await server.call("POST", "/registry/register", { id, url: `http://localhost:${agent.port}/`, agent_card: card });
  const chats = Array.from({ length: CHATS + 2 }, (_, at) => at + 1);
  const config = { bot_token: telegram.state.token, chat_id: chats.join() };
  await server.call("POST", `/workspaces/${id}/channels`, { type: "telegram", config });

  async function talk(among: number[]): Promise<{ ms: number; ordered: number }> {
    const texts = (chat: number): string[] => Array.from({ length: MESSAGES }, (_, turn) => `chat ${chat}, ${turn}`);
    const replies = (chat: number): string[] => telegram.shown(chat).map(({ text }) => text);
    const began = performance.now();
    for (const chat of among) for (const text of texts(chat)) telegram.say({ chat, text });
    await waitFor("every reply", async () => among.every((chat) => replies(chat).length >= MESSAGES), 10);
    const ordered = among.filter((chat) => Bun.deepEquals(replies(chat), texts(chat))).length;
    return { ms: performance.now() - began, ordered };
  }

  await talk(chats.slice(0, 1));
  const [alone, crowd] = [await talk(chats.slice(1, 2)), await talk(chats.slice(2))];
  return [
    {
      measure: `${CHATS} chats at once, ${MESSAGES} messages each, ${THINKING_MS} ms an answer`,
      value: `${crowd.ms.toFixed(0)} ms (${(crowd.ms / alone.ms).toFixed(2)}×), ${crowd.ordered} chats in order`,
      baseline: `one chat: ${alone.ms.toFixed(0)} ms`,
      target: { text: "every reply, in order", met: crowd.ordered === CHATS },
    },
  ];
}
