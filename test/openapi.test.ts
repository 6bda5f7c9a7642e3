import { expect, test } from "bun:test";
import { html, prose } from "../src/platform/openapi/html.ts";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { startPlatform } from "./support/platform.ts";

const UNLISTED = ["GET /docs", "GET /mcp", "GET /workspaces/:id/mcp"];

test("the document has every route, with a summary, its callers and its path parameters", async () => {
  const server = await startPlatform();
  const { openapi, paths, tags } = (await server.admin.get("/openapi.json")).body;
  expect(openapi).toBe("3.1.0");
  const ids = [];
  for (const { method, path, who } of server.app.routes) {
    if (UNLISTED.includes(`${method} ${path}`)) continue;
    const template = path.replace(/\*$/, ":path").replace(/:(\w+)/g, "{$1}");
    const operation = paths[template]?.[method.toLowerCase()];
    expect({ path, ...operation }).toMatchObject({ path, "x-access": who, summary: expect.any(String) });
    const inPath = (operation.parameters ?? []).filter((one) => one.in === "path").map(({ name }) => `{${name}}`);
    expect(inPath).toEqual(template.match(/{\w+}/g) ?? []);
    expect(tags).toContainEqual({ name: operation.tags[0] });
    ids.push(operation.operationId);
  }
  expect(new Set(ids).size).toBe(ids.length);

  const areas = ["budget", "usage", "audit", "instructions/resolve", "checkpoints/latest"].map(
    (path) => paths[`/workspaces/{id}/${path}`].get.tags[0],
  );
  expect(areas).toEqual(["Budgets and usage", "Budgets and usage", "Audit", "Instructions", "Checkpoints"]);

  const create = paths["/workspaces"].post;
  expect(create.requestBody.content["application/json"].schema.required).toEqual(["name"]);
  expect(create.security).toEqual([{ adminToken: [] }, { session: [] }]);
  expect(paths["/health"].get.security).toEqual([]);
  const query = Object.fromEntries(paths["/tasks"].get.parameters.map(({ name, schema }) => [name, schema]));
  expect(query).toMatchObject({ limit: { type: "integer" }, state: { enum: expect.arrayContaining(["failed"]) } });
});

test("only an admin reads the document or the page", async () => {
  const server = await startPlatform();
  for (const caller of [server.anonymous, await server.workspace()]) {
    for (const path of ["/openapi.json", "/docs"]) expect((await caller.get(path)).status).toBe(401);
  }
  expect((await server.admin.get("/docs")).body).toContain("Create a workspace");
});

test("text stays text on the page", () => {
  expect(html`<p title="${'"'}">${prose("<b> `<i>`")}</p>`.markup).toBe(
    '<p title="&quot;">&lt;b&gt; <code>&lt;i&gt;</code></p>',
  );
});

browserTest("the binary leads a browser to the sign-in, and then shows the reference offline", async () => {
  const server = await serveBinary();
  const { page, signIn, inspect } = await openBrowser(server);
  await page.goto(`${server.url}/docs`);
  await page.locator("input[type=password]").waitFor();
  await page.goto("about:blank");
  const signedIn = page.waitForResponse((response) => response.url().endsWith("/auth/sign-in"));
  await signIn();
  await signedIn;

  await page.goto(`${server.url}/docs`);
  expect(await page.locator("script").count()).toBe(0);
  await inspect("reference");
  const route = page.locator("#postWorkspaces");
  await route.getByText("Create a workspace").click();
  await route.getByRole("rowheader", { name: "name required" }).waitFor();
  await route.evaluate((element) => element.scrollIntoView());
  await inspect("reference-route");
});
