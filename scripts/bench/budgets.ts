import { type Figure, median, scratchFolder, serve } from "./harness.ts";

const FEW = 10;
const MANY = 10_000;
const AT_ONCE = 10;
const ROUNDS = 300;

/** The budget check, timed as a call that it refuses, for a workspace with many calls behind it and one with few. */
export async function budgets(): Promise<Figure[]> {
  const reply = { choices: [], usage: { prompt_tokens: 1, completion_tokens: 1 } };
  using provider = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json(reply) });
  using data = scratchFolder();
  await using server = await serve(data.path, { OPENAI_BASE_URL: `${provider.url.origin}/v1` });

  /** Gives the function that times one refused call. */
  async function spend(calls: number): Promise<() => Promise<number>> {
    const { id } = await server.call<{ id: string }>("POST", "/workspaces", { name: `${calls}`, external: true });
    const { auth_token } = await server.call<{ auth_token: string }>("POST", `/workspaces/${id}/tokens`);
    await server.call("PATCH", `/workspaces/${id}/budget`, { token_limit: 2 * calls });
    const request = { method: "POST", headers: { authorization: `Bearer ${auth_token}` }, body: '{"model":"m"}' };
    async function timed(status: number): Promise<number> {
      const began = performance.now();
      const response = await fetch(`${server.url}/workspaces/${id}/llm/openai/v1/chat/completions`, request);
      const text = await response.text();
      if (response.status !== status) throw new Error(`expected ${status}, got ${response.status}: ${text}`);
      return performance.now() - began;
    }
    for (let made = 0; made < calls; made += AT_ONCE)
      await Promise.all(Array.from({ length: AT_ONCE }, () => timed(200)));
    return () => timed(402);
  }

  const [afterFew, afterMany] = [await spend(FEW), await spend(MANY)];
  const times = { few: [] as number[], many: [] as number[] };
  for (let round = 0; round < ROUNDS; round++) {
    times.few.push(await afterFew());
    times.many.push(await afterMany());
  }
  const [few, many] = [median(times.few), median(times.many)];
  return [
    {
      measure: `Budget check after ${MANY.toLocaleString("en-US")} model calls`,
      value: `${many.toFixed(2)} ms (${(many / few).toFixed(2)}×)`,
      baseline: `after ${FEW} calls: ${few.toFixed(2)} ms`,
      target: { text: "at most 1.5×", met: many <= 1.5 * few },
    },
  ];
}
