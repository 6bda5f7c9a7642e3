import type { Browser, Page } from "playwright-core";
import type { OrgImport } from "../../src/protocol/org.ts";
import { launchChromium } from "../../test/support/chromium.ts";
import { type Figure, type Molecule, median, scratchFolder, serve } from "./harness.ts";
import { WATCH_RENDERS } from "./renders.ts";

const ROUNDS = 5;
const TEAM_SIZE = 10;
const SCRIPT_BUDGET = 300_000;

interface Company extends AsyncDisposable {
  server: Molecule;
  ids: string[];
}

async function companyOf(size: number): Promise<Company> {
  await using opened = new AsyncDisposableStack();
  const server = opened.use(await serve(opened.use(scratchFolder()).path, { MOLECULE_PROVISIONER: "none" }));
  const member = (name: string): object => ({ name, role: `Does the work of ${name}.`, external: true });
  const workspaces = Array.from({ length: size / TEAM_SIZE }, (_, team) => ({
    ...member(`Lead ${team}`),
    children: Array.from({ length: TEAM_SIZE - 1 }, (_, n) => member(`Member ${team}.${n}`)),
  }));
  const org = await server.call<OrgImport>("POST", "/org/import", { template: { name: "Company", workspaces } });
  const kept = opened.move();
  return { server, ids: org.workspaces.map(({ id }) => id), [Symbol.asyncDispose]: () => kept.disposeAsync() };
}

/** Signed in, with nothing in its cache. */
async function blankPage(browser: Browser, { server }: Company): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const { url } = await server.call<{ url: string }>("POST", "/auth/sign-in-links");
  await page.request.post(`${server.url}/auth/sign-in`, { data: { code: url.split("#code=")[1] } });
  return page;
}

/** Gives the milliseconds from the start of navigation until every card is painted and the page is idle. */
function untilInteractive(page: Page, cards: number): Promise<number> {
  return page.evaluate(`(async () => {
    const next = (wait) => new Promise((resolve) => wait(resolve));
    const drawn = document.getElementsByClassName("card");
    while (drawn.length < ${cards} || drawn[0].getBoundingClientRect().x < 0) await next(requestAnimationFrame);
    await next(requestAnimationFrame);
    await next(requestIdleCallback);
    return performance.now();
  })()`);
}

async function load(browser: Browser, company: Company): Promise<{ ms: number; scriptBytes: number }> {
  await using page = await blankPage(browser, company);
  await page.goto(company.server.url, { waitUntil: "commit" });
  const ms = await untilInteractive(page, company.ids.length);
  const sizes: number[] = await page.evaluate(
    `performance.getEntriesByType("resource").filter(({ name }) => name.endsWith(".js")).map((file) => file.encodedBodySize)`,
  );
  return { ms, scriptBytes: sizes.reduce((sum, size) => sum + size, 0) };
}

/** For each component that React ran again after one heartbeat, the card that it is in, or null. */
async function rendersAfterHeartbeat(browser: Browser, company: Company, id: string): Promise<(string | null)[]> {
  const { server } = company;
  const { auth_token } = await server.call<{ auth_token: string }>("POST", `/workspaces/${id}/tokens`);
  const asAgent = (path: string, body: object): Promise<Response> =>
    fetch(server.url + path, {
      method: "POST",
      headers: { authorization: `Bearer ${auth_token}` },
      body: JSON.stringify(body),
    });
  await asAgent("/registry/register", { id, delivery_mode: "poll", agent_card: { name: "Agent" } });

  await using page = await blankPage(browser, company);
  await page.addInitScript(WATCH_RENDERS);
  await page.goto(server.url);
  await untilInteractive(page, company.ids.length);
  await page.waitForLoadState("networkidle");
  await page.evaluate("renders.length = 0");
  await asAgent("/registry/heartbeat", { workspace_id: id, active_tasks: 1, current_task: "Counting" });
  await page.locator(`[data-id="${id}"]`).getByText("Working").waitFor();
  await untilInteractive(page, company.ids.length);
  return await page.evaluate("renders");
}

export async function canvas(): Promise<Figure[]> {
  await using few = await companyOf(100);
  await using many = await companyOf(1000);
  await using browser = await launchChromium();
  const { scriptBytes } = await load(browser, few);
  const times = { few: [] as number[], many: [] as number[] };
  for (let round = 0; round < ROUNDS; round++) {
    times.few.push((await load(browser, few)).ms);
    times.many.push((await load(browser, many)).ms);
  }
  const [small, large] = [median(times.few), median(times.many)];
  const beating = many.ids[1] ?? "";
  const renders = await rendersAfterHeartbeat(browser, many, beating);
  const own = renders.filter((card) => card === beating).length;
  return [
    {
      measure: "Canvas, compressed script of the first load",
      value: `${(scriptBytes / 1000).toFixed(0)} KB`,
      baseline: "",
      target: { text: "at most 300 KB", met: scriptBytes > 0 && scriptBytes <= SCRIPT_BUDGET },
    },
    {
      measure: "Canvas interactive, 1,000 workspaces",
      value: `${large.toFixed(0)} ms (${(large / small).toFixed(1)}×)`,
      baseline: `100 workspaces: ${small.toFixed(0)} ms`,
      target: { text: "at most 3×", met: large <= 3 * small },
    },
    {
      measure: "Components redrawn by a heartbeat outside its card, of 1,000 cards",
      value: String(renders.length - own),
      baseline: `inside its card: ${own}`,
      target: { text: "none", met: own > 0 && own === renders.length },
    },
  ];
}
