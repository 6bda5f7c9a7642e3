import { expect, test } from "bun:test";
import { join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterTest } from "./cleanup.ts";

const CHROMIUM = process.env.CHROMIUM ?? Bun.which("chromium") ?? Bun.which("google-chrome");

const DESKTOP = { width: 1440, height: 900 };
const PHONE = { width: 390, height: 844 };
const GLIDE_MS = 350;

/** Skipped without a browser, except in CI. */
export function browserTest(name, run) {
  test.skipIf(!CHROMIUM && process.env.CI !== "true")(name, run, 120_000);
}

/**
 * A page in a browser of its own. The test fails if the page logs an error, throws, opens an alert or asks for
 * anything outside `server`. `tolerate(pattern)` excuses what the browser logs about a fault that the test causes.
 */
export async function openBrowser(server) {
  if (!CHROMIUM) throw new Error("Chromium is missing; install it, or set CHROMIUM to its path");
  const browser = await chromium.launch({
    executablePath: CHROMIUM,
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  const page = await browser.newPage({ viewport: DESKTOP, locale: "en-US" });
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
    await browser.close();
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
        await devTools.send("Input.dispatchDragEvent", { type, x: 100, y: 300, data });
      }
    },
    inspect: (name) => inspect(page, name),
  };
}

/**
 * Checks the screen as it stands: axe finds nothing serious in either theme, and a phone need not scroll sideways.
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
  const before = page.viewportSize();
  await page.setViewportSize(PHONE);
  await shoot("phone");
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.width);
  await page.setViewportSize(before);
}
