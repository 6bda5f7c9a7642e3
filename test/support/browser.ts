import { afterAll, expect, test } from "bun:test";
import { join } from "node:path";
import axe from "axe-core";
import { CHROMIUM, launchChromium } from "./chromium.ts";
import { afterTest } from "./cleanup.ts";
import { layoutFaults } from "./layout-faults.ts";

const DESKTOP = { width: 1440, height: 900 };
const PHONE = { width: 390, height: 844 };
const GLIDE_MS = 350;

let shared = null;

/** The tests of a file share one browser. Skipped without one, except in CI. */
export function browserTest(name, run) {
  afterAll(async () => {
    const closing = shared;
    shared = null;
    await (await closing)?.close();
  });
  test.skipIf(!CHROMIUM && process.env.CI !== "true")(name, run, 120_000);
}

/**
 * A page with cookies and storage of its own. The test fails if the page logs an error, throws, opens an alert or asks for
 * anything outside `server`. `tolerate(pattern)` excuses what the browser logs about a fault that the test causes.
 */
export async function openBrowser(server, { phone = false } = {}) {
  shared ??= launchChromium();
  const device = phone ? { viewport: PHONE, isMobile: true, hasTouch: true } : { viewport: DESKTOP };
  const page = await (await shared).newPage({ ...device, locale: "en-US" });
  page.setDefaultTimeout(20_000);

  const problems = [];
  const tolerated = [];
  page.on("console", (line) => line.type() === "error" && problems.push(`${line.text()} ${line.location().url}`));
  page.on("pageerror", (error) => problems.push(error.stack));
  page.on("dialog", (dialog) => problems.push(`an alert: ${dialog.message()}`) && dialog.dismiss());
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== server.url) problems.push(`an outside request: ${request.url()}`);
  });
  afterTest(async () => {
    await page.context().close();
    expect(problems.filter((problem) => !tolerated.some((pattern) => pattern.test(problem)))).toEqual([]);
  });

  return {
    page,
    tolerate: (pattern) => tolerated.push(pattern),
    button: (name) => page.getByRole("button", { name, exact: true }),
    /** A workspace on the chart, without its members. */
    card: (name) => page.getByRole("application").getByRole("group", { name, exact: true }),
    async signIn() {
      await page.goto((await server.admin.post("/auth/sign-in-links")).body.url);
    },
    /** Drops a file or folder from the disk on the page, as a file manager does. */
    async drop(path) {
      const devTools = await page.context().newCDPSession(page);
      const data = { items: [], files: [path], dragOperationsMask: 1 };
      for (const type of ["dragEnter", "dragOver", "drop"]) {
        await devTools.send("Input.dispatchDragEvent", { type, x: 200, y: 300, data });
      }
    },
    inspect: (name) => inspect(page, name),
  };
}

/**
 * Checks the screen as it stands: axe finds nothing serious in either theme, and nothing is cut off, on a phone either.
 * With `SCREENSHOTS` set to a folder, it also saves there how each looks.
 */
async function inspect(page, name) {
  async function shoot(look) {
    if (!process.env.SCREENSHOTS) return;
    await page.waitForTimeout(GLIDE_MS);
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${look}.png`) });
  }
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    await shoot(colorScheme);
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"], preload: false }));
    const serious = violations
      .filter(({ impact }) => impact === "serious" || impact === "critical")
      .flatMap(({ id, nodes }) =>
        nodes.map((node) => `${name}, ${colorScheme}: ${id} ${node.html} ${node.failureSummary}`),
      );
    expect(serious).toEqual([]);
  }
  expect(await page.evaluate(layoutFaults), name).toEqual([]);
  const before = page.viewportSize();
  await page.setViewportSize(PHONE);
  await shoot("phone");
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.width);
  expect(await page.evaluate(layoutFaults), `${name}, phone`).toEqual([]);
  await page.setViewportSize(before);
}
