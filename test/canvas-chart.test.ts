import { expect } from "bun:test";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { until } from "./support/wait.ts";

const inside = (inner, outer) =>
  inner.x > outer.x &&
  inner.y > outer.y &&
  inner.x + inner.width < outer.x + outer.width &&
  inner.y + inner.height < outer.y + outer.height;

browserTest("members sit inside their lead, and folds, positions and the viewport outlast a reload", async () => {
  const server = await serveBinary();
  const add = (name, parent_id) => server.create({ name, parent_id, external: true, role: `Does the work of ${name}` });
  const chief = await add("Chief");
  const manager = await add("Manager", chief);
  await add("Junior", manager);
  const analyst = await add("Analyst", chief);
  const { page, card, signIn, button, inspect } = await openBrowser(server);
  const box = (name) => card(name).boundingBox();

  await signIn();
  await card("Junior").getByText("REMOTE").waitFor();
  expect(inside(await box("Junior"), await box("Manager"))).toBe(true);
  expect(inside(await box("Manager"), await box("Chief"))).toBe(true);
  await inspect("chart");
  const centred = async () => {
    const { x, width } = await box("Chief");
    return Math.abs(x + width / 2 - page.viewportSize().width / 2) < 1;
  };
  await page.setViewportSize({ width: 1200, height: 900 });
  await until(centred, "the chart to follow the window");

  const start = await box("Analyst");
  await page.mouse.move(start.x + 150, start.y + 20);
  await page.mouse.down();
  await page.mouse.move(start.x + 250, start.y + 260, { steps: 30 });
  await page.mouse.up();
  await until(async () => (await server.read(analyst)).y > 300, "the position to be saved");
  expect(inside(await box("Analyst"), await box("Chief"))).toBe(true);
  expect(await page.getByRole("complementary").count()).toBe(0);

  const dropped = await server.read(analyst);
  await card("Analyst").press("ArrowRight");
  await until(async () => (await server.read(analyst)).x === dropped.x + 20, "the arrow key to move it");

  const team = await box("Chief");
  await page.mouse.move(team.x + team.width - 30, team.y + 112);
  await page.mouse.down();
  await page.mouse.move(team.x + team.width - 130, team.y + 112, { steps: 10 });
  await page.mouse.up();
  expect((await box("Chief")).x).toBeLessThan(team.x - 50);
  expect((await server.read(chief)).x).toBe(0);

  await button("Fold the team of Manager: 1 member").click();
  await card("Junior").waitFor({ state: "detached" });
  await button("Zoom out").click();
  await until(async () => (await server.admin.get("/canvas/viewport")).body.zoom < 0.9, "the viewport to be saved");
  const moved = await box("Analyst");

  await page.reload();
  await button("Unfold the team of Manager: 1 member").waitFor();
  await until(async () => Bun.deepEquals(await box("Analyst"), moved), "the card to be where it was left");
  await inspect("folded");

  await card("Analyst").press("Enter");
  await page.getByRole("complementary", { name: "Analyst" }).waitFor();
  await server.admin.delete(`/workspaces/${analyst}?confirm=true`);
  await page.getByText("No such workspace").waitFor();
  expect(await card("Analyst").count()).toBe(0);
});

browserTest("a failed card gives its reason and logs, and Retry brings it up once the cause is gone", async () => {
  const server = await serveBinary();
  const files = {
    "org.yaml": "name: Works\nworkspaces:\n  - name: Builder\n    files_dir: builder\n",
    "builder/config.yaml": "runtime_config:\n  required_env: [DEPLOY_TOKEN]\n",
  };
  await server.admin.post("/org/import", { files });
  const { page, card, signIn, button, inspect } = await openBrowser(server);

  await signIn();
  await card("Builder").getByText("Failed", { exact: true }).waitFor();
  expect(await card("Builder").innerText()).toContain("not set: DEPLOY_TOKEN");
  await inspect("failed");
  await button("View logs").click();
  await page
    .getByRole("dialog", { name: "Logs of Builder" })
    .getByText("Reading the logs")
    .waitFor({ state: "detached" });
  await inspect("logs");
  await button("Close").click();

  await server.admin.post("/settings/secrets", { key: "DEPLOY_TOKEN", value: "a-token" });
  await button("Retry").click();
  await card("Builder").getByText("Online").waitFor();
});

browserTest("an agent made by hand joins its team, and can be paused and resumed", async () => {
  const server = await serveBinary();
  const lead = await server.create({ name: "Lead" });
  const { page, card, signIn, button, inspect, tolerate } = await openBrowser(server);
  tolerate(/400.*\/workspaces$/);

  await signIn();
  await button("New agent").click();
  await page.getByLabel("Name").fill("n".repeat(300));
  await page.getByLabel("Role").fill("Checks drafts");
  await page.getByLabel("Reports to").selectOption({ label: "Lead" });
  await button("Create agent").click();
  await page.getByRole("alert").getByText(/name/i).waitFor();
  await inspect("new-agent");
  await page.getByLabel("Name").fill("Editor");
  await button("Create agent").click();
  await card("Editor").getByText("Online").waitFor();
  expect((await server.admin.get("/workspaces")).body[1]).toMatchObject({ role: "Checks drafts", parent_id: lead });

  const { output } = (await server.admin.get(`/workspaces/${page.url().split("/").at(-1)}/console`)).body;
  await button("View logs").click();
  expect(await page.getByRole("region", { name: "Output" }).textContent()).toStartWith(output);
  await inspect("output");
  await button("Close").click();

  await button("Pause, with its team").click();
  await card("Editor").getByText("Paused").waitFor();
  await inspect("paused");
  await button("Resume").click();
  await card("Editor").getByText("Online").waitFor();
});
