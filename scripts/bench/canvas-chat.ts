import type { Browser } from "playwright-core";
import { launchChromium } from "../../test/support/chromium.ts";
import { freePort } from "../../test/support/ports.ts";
import { type Figure, type Molecule, median, scratchFolder, serve, spawn, untilAnswering } from "./harness.ts";

const FEW = 50;
const MANY = 5000;
const AT_ONCE = 10;
const ROUNDS = 9;

/** A workspace to which the user has sent `messages`, each with its answer. */
async function chatOf(server: Molecule, agentUrl: string, messages: number): Promise<string> {
  const fields = { name: `${messages}`, external: true, url: agentUrl, max_concurrent_tasks: AT_ONCE };
  const { id } = await server.call<{ id: string }>("POST", "/workspaces", fields);
  const send = (text: string): Promise<unknown> =>
    server.call("POST", `/workspaces/${id}/a2a`, { parts: [{ kind: "text", text }], contextId: "user" });
  for (let sent = 0; sent < messages; sent += AT_ONCE) {
    await Promise.all(Array.from({ length: AT_ONCE }, (_, index) => send(`Message ${sent + index}`)));
  }
  return id;
}

/** Runs in the page: from the change of address until the frame after the first answers are drawn. */
const opening = (id: string): string => `(async () => {
  const until = async (holds) => { do await new Promise(requestAnimationFrame); while (!holds()); };
  location.hash = "#/";
  await until(() => !document.querySelector(".panel"));
  const began = performance.now();
  location.hash = "#/workspaces/${id}/chat";
  await until(() => document.querySelector("[role=log] article .markdown") || performance.now() - began > 60000);
  await new Promise(requestAnimationFrame);
  if (!document.querySelector("[role=log]").textContent.includes("pong")) throw new Error("the chat shows no answer");
  return performance.now() - began;
})()`;

async function timeOpenings(browser: Browser, server: Molecule, ids: string[]): Promise<number[]> {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await page.goto((await server.call<{ url: string }>("POST", "/auth/sign-in-links")).url);
  await page.getByRole("application").waitFor();
  const times = ids.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, id] of ids.entries()) times[index]?.push(await page.evaluate<number>(opening(id)));
  }
  // The first round fetches the chat's scripts.
  return times.map((all) => median(all.slice(1)));
}

export async function canvasChat(): Promise<Figure[]> {
  const port = String(freePort());
  const agentUrl = `http://localhost:${port}`;
  await using _agent = spawn([process.execPath, `${import.meta.dir}/echo-agent.ts`], { PORT: port });
  await untilAnswering(`http://127.0.0.1:${port}`);
  using data = scratchFolder();
  await using server = await serve(data.path);
  const ids = [await chatOf(server, agentUrl, FEW), await chatOf(server, agentUrl, MANY)];
  await using browser = await launchChromium();
  const [few = Number.NaN, many = Number.NaN] = await timeOpenings(browser, server, ids);
  return [
    {
      measure: `Opening a chat of ${MANY.toLocaleString("en-US")} messages`,
      value: `${many.toFixed(0)} ms (${(many / few).toFixed(2)}×)`,
      baseline: `one of ${FEW}: ${few.toFixed(0)} ms`,
      target: { text: "at most 2×", met: many <= 2 * few },
    },
  ];
}
