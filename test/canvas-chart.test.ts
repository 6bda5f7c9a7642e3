import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { serveBinary, spawnBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { tempDir } from "./support/cleanup.ts";
import { until } from "./support/wait.ts";

const inside = (inner, outer) =>
  inner.x > outer.x &&
  inner.y > outer.y &&
  inner.x + inner.width < outer.x + outer.width &&
  inner.y + inner.height < outer.y + outer.height;

/** Chief leads Manager and Analyst, and Manager leads Junior. All are external, so no agent runs. */
async function openCompany(options) {
  const server = await serveBinary();
  const ids = {};
  for (const [name, lead] of [["Chief"], ["Manager", "Chief"], ["Junior", "Manager"], ["Analyst", "Chief"]]) {
    ids[name] = await server.create({ name, parent_id: ids[lead], external: true, role: `Does the work of ${name}` });
  }
  const browser = await openBrowser(server, options);
  const { page, card } = browser;
  await page.emulateMedia({ reducedMotion: "reduce" });
  await browser.signIn();
  const read = (name) => server.read(ids[name]);
  return {
    ...browser,
    server,
    ids,
    read,
    box: (name) => card(name).boundingBox(),
    untilUnder: (name, lead) =>
      until(async () => (await read(name)).parent_id === (ids[lead] ?? null), `${name} to be under ${lead}`),
    async hold(from, to) {
      await page.mouse.move(from.x, from.y);
      await page.mouse.down();
      await page.mouse.move(from.x + 6, from.y);
      await page.mouse.move(to.x, to.y, { steps: 2 });
    },
  };
}

const at = ({ x, y }, right, down) => ({ x: x + right, y: y + down });

browserTest("members sit inside their lead, and folds, positions and the viewport outlast a reload", async () => {
  const { server, page, card, button, box, read, hold, inspect } = await openCompany();
  await card("Junior").getByText("REMOTE").waitFor();
  expect(inside(await box("Junior"), await box("Manager"))).toBe(true);
  expect(inside(await box("Manager"), await box("Chief"))).toBe(true);
  await page.setViewportSize({ width: 1200, height: 900 });
  const middle = ({ x, width }) => x + width / 2;
  const offCentre = async () =>
    Math.abs(middle(await box("Chief")) - middle(await page.getByRole("application").boundingBox()));
  await until(async () => (await offCentre()) < 1, "the chart to follow the window");

  const start = await box("Analyst");
  await hold(at(start, 150, 20), at(start, 150, 200));
  await page.mouse.up();
  await until(async () => (await read("Analyst")).y > 300, "the position to be saved");
  expect(inside(await box("Analyst"), await box("Chief"))).toBe(true);
  expect(await page.getByRole("complementary").count()).toBe(0);

  const dropped = await read("Analyst");
  await card("Analyst").press("Shift+ArrowDown");
  await until(async () => (await read("Analyst")).y === dropped.y + 20, "the arrow key to move it");
  await button("Arrange the chart").click();
  await until(async () => (await read("Analyst")).y < 300, "the chart to be arranged");
  await page.keyboard.press("Control+z");
  await until(async () => (await read("Analyst")).y === dropped.y + 20, "the arrangement to be undone");

  const team = await box("Chief");
  await hold(at(team, team.width - 30, 112), { x: 80, y: team.y + 112 });
  await page.mouse.up();
  expect((await box("Chief")).x).toBeLessThan(team.x - 50);
  expect((await read("Chief")).x).toBe(0);
  await page.getByRole("img", { name: "Minimap" }).waitFor();
  await button("Fit the chart").click();
  await card("Manager").dblclick({ position: { x: 30, y: 10 } });
  const zoomed = async () =>
    Math.abs(middle(await box("Manager")) - middle(await page.getByRole("application").boundingBox())) < 1;
  await until(zoomed, "the camera to centre on the team");
  const peers = page.locator('.card[data-mark="peer"] .card-name');
  expect((await peers.allInnerTexts()).sort()).toEqual(["Analyst", "Chief", "Junior"]);
  await card("Junior").click();
  await until(async () => `${await peers.allInnerTexts()}` === "Manager", "its one peer to be marked");
  await inspect("chart");
  await button("Close the panel").click();

  await button("Fold the team of Manager: 1 member").click();
  await card("Junior").waitFor({ state: "detached" });
  await button("Zoom out").click();
  await until(async () => (await server.admin.get("/canvas/viewport")).body.zoom < 0.9, "the viewport to be saved");
  const moved = await box("Analyst");
  await page.reload();
  await button("Unfold the team of Manager: 1 member").waitFor();
  await until(async () => Bun.deepEquals(await box("Analyst"), moved), "the card to be where it was left");
});

browserTest("a move says whom it gains and loses and can be undone, and a deleted team spares those kept", async () => {
  const { server, page, card, button, box, read, hold, untilUnder, inspect } = await openCompany();
  const menuItem = (name) => page.getByRole("menuitem", { name });
  await card("Analyst").getByText("REMOTE").waitFor();

  await hold(at(await box("Analyst"), 150, 20), at(await box("Manager"), 200, 20));
  await page.getByText("Release to join the team of Manager").waitFor();
  await page.mouse.up();
  await page
    .getByText("Moved Analyst into the team of Manager. It can now talk to Junior, and can no longer talk to Chief.")
    .waitFor();
  await untilUnder("Analyst", "Manager");
  await button("Undo").click();
  await untilUnder("Analyst", "Chief");
  expect(await read("Analyst")).toMatchObject({ x: 0, y: 0 });

  await card("Junior").hover();
  await button("Extract Junior from its team").click();
  await untilUnder("Junior", "Chief");
  await card("Junior").press("Shift+F10");
  await menuItem("Extract from team").click();
  await untilUnder("Junior", null);

  await card("Analyst").click({ modifiers: ["Shift"] });
  await card("Junior").press("Space");
  await page.getByText("2 selected").waitFor();
  await button("Move to team…").click();
  await page.getByLabel("Reports to").selectOption({ label: "Manager (under Chief)" });
  await button("Move").click();
  await untilUnder("Analyst", "Manager");
  await untilUnder("Junior", "Manager");
  await button("Pause").click();
  await page.getByText("Paused Analyst and Junior.").waitFor();
  expect((await read("Manager")).status).toBe("awaiting_agent");
  await button("Clear the selection").click();

  const manager = await box("Manager");
  await page.keyboard.down("Shift");
  await hold(at(manager, -8, -8), at(manager, manager.width + 8, manager.height + 8));
  await page.mouse.up();
  await page.keyboard.up("Shift");
  await page.getByText("3 selected").waitFor();
  await button("Delete…").click();
  expect(await page.getByRole("list", { name: "Who goes" }).getByRole("listitem").count()).toBe(3);
  await page.getByLabel("Keep Junior").check();
  await inspect("delete");
  await button("Delete 2 agents").click();
  await page.getByText("Deleted Manager.").waitFor();
  expect((await server.admin.get("/workspaces")).body.map(({ name }) => name)).toEqual(["Chief", "Junior"]);
  await untilUnder("Junior", "Chief");
});

browserTest("a team goes out as a bundle and comes back, and the page catches up after a restart", async () => {
  const { server, ids, page, card, button, drop, tolerate } = await openCompany();
  tolerate(/400.*\/bundles\/import|ERR_CONNECTION_(REFUSED|RESET)|WebSocket/);
  const names = async () => (await server.admin.get("/workspaces")).body.map(({ name }) => name);

  await card("Manager").click({ button: "right", position: { x: 30, y: 10 } });
  const downloading = page.waitForEvent("download");
  await page.getByRole("menuitem", { name: "Export as bundle" }).click();
  const download = await downloading;
  expect(download.suggestedFilename()).toBe("manager.bundle.json");
  const bundle = JSON.parse(readFileSync(await download.path(), "utf8"));
  expect(bundle).toMatchObject({ name: "Manager", sub_workspaces: [{ name: "Junior" }] });

  const file = join(tempDir(), "Manager.BUNDLE.JSON");
  writeFileSync(file, '{\n"name": "Manager",,\n}');
  await drop(file);
  await page
    .getByRole("alert")
    .getByText(/line 2/i)
    .waitFor();
  const name = "<img src=x onerror=alert(1)> Zoë";
  const needy = { name: "Needy", prompts: { "config.yaml": "runtime_config:\n  required_env: [CRM_KEY]\n" } };
  const edited = { ...bundle, name, sub_workspaces: [...bundle.sub_workspaces, needy] };
  writeFileSync(file, Buffer.from(`\uFEFF${JSON.stringify(edited)}`, "utf16le"));
  await drop(file);
  await page.getByText("This team asks for CRM_KEY").waitFor();
  expect(await names()).toHaveLength(4);
  await page.getByLabel("Reports to").selectOption({ label: "Chief" });
  await button("Create 3 agents anyway").click();
  await page.getByRole("complementary", { name }).waitFor();
  expect((await server.admin.get("/workspaces")).body[4]).toMatchObject({ name, parent_id: ids.Chief });

  for (const words of ["analy", "dupl"]) {
    await page.keyboard.press("Control+k");
    await page.getByRole("combobox", { name: "Find a workspace" }).fill(words);
    await page.keyboard.press("Enter");
  }
  await page.getByRole("complementary", { name: "Analyst copy" }).waitFor();

  await server.kill();
  await page.getByText("Connection lost").waitFor();
  await card("Analyst copy").press("Shift+ArrowDown");
  await page.getByRole("alert").getByText("The move was not saved. The server cannot be reached").waitFor();
  await page.context().setOffline(true);
  tolerate(/ERR_INTERNET_DISCONNECTED/);
  await server.start();
  await server.admin.delete(`/workspaces/${page.url().split("/")[5]}`);
  await page.context().setOffline(false);
  await page.getByText("No such workspace").waitFor();
  expect(await card("Analyst copy").count()).toBe(0);
  expect(await page.getByText("Connection lost").count()).toBe(0);
});

browserTest("a phone gets the tree, which the keyboard walks, folds and searches", async () => {
  const { page, read, inspect } = await openCompany({ phone: true });
  const focused = () => page.locator(":focus strong").first().innerText();
  await page.getByRole("treeitem", { name: "Junior", level: 3 }).waitFor();
  await page.getByRole("treeitem", { name: "Chief" }).focus();
  const steps = { ArrowRight: "Manager", ArrowDown: "Junior", End: "Analyst", j: "Junior", ArrowLeft: "Manager" };
  for (const [key, name] of Object.entries(steps)) {
    await page.keyboard.press(key);
    expect(await focused()).toBe(name);
  }
  await page.keyboard.press("ArrowLeft");
  await until(async () => (await read("Manager")).collapsed, "the fold to be saved");
  expect(await page.getByRole("treeitem").count()).toBe(3);
  await page.getByRole("treeitem", { name: "Analyst" }).getByRole("button").tap();
  await page.getByRole("menuitem", { name: "Add member" }).waitFor();
  await inspect("tree");
  await page.keyboard.press("Escape");

  await page.getByRole("button", { name: "Search or act" }).tap();
  await page.getByRole("combobox").fill("JÜN");
  await inspect("palette");
  await page.keyboard.press("Enter");
  await page.getByRole("complementary", { name: "Junior" }).waitFor();
  await page.getByRole("navigation").getByRole("link", { name: "Spend" }).tap();
  await until(async () => (await page.title()) === "Spend · Molecule", "the view");
  await page.goBack();
  await page.getByRole("complementary", { name: "Junior" }).waitFor();
});

browserTest("a team is built by hand: a failed lead is mended, and gets a member and a remote agent", async () => {
  const server = await serveBinary();
  const files = {
    "org.yaml": "name: Works\nworkspaces:\n  - name: Lead\n    files_dir: lead\n",
    "lead/config.yaml": "skills: [review]\nruntime_config:\n  required_env: [DEPLOY_TOKEN]\n",
    "lead/skills/review/SKILL.md": "Read it twice.",
  };
  const [lead] = (await server.admin.post("/org/import", { files })).body.workspaces;
  const { page, card, signIn, button, inspect, tolerate } = await openBrowser(server);
  tolerate(/400.*\/workspaces$/);
  const field = (label) => page.getByRole("dialog").getByLabel(label, { exact: true });

  await signIn();
  await card("Lead").getByText("Failed", { exact: true }).waitFor();
  expect(await card("Lead").innerText()).toContain("not set: DEPLOY_TOKEN");
  await inspect("failed");
  await server.admin.post("/settings/secrets", { key: "DEPLOY_TOKEN", value: "a-token" });
  await button("Retry").click();
  await card("Lead").getByRole("img", { name: "1 skill: review" }).waitFor();

  await card("Lead").click({ button: "right" });
  await page.getByRole("menuitem", { name: "View logs" }).click();
  const { output } = (await server.admin.get(`/workspaces/${lead.id}/console`)).body;
  expect(await page.getByRole("region", { name: "Output" }).textContent()).toStartWith(output.split("\n")[0]);
  await button("Close").click();

  await card("Lead").click();
  await card("Lead").click({ button: "right" });
  await page.getByRole("menuitem", { name: "Add member" }).click();
  await field("Name").fill("n".repeat(300));
  await field("Role").fill("Checks drafts");
  await button("Create agent").click();
  await page.getByRole("alert").getByText(/name/i).waitFor();
  expect(await field("Name").getAttribute("aria-invalid")).toBe("true");
  await page.keyboard.press("Escape");
  await button("Keep editing").click();
  await page.evaluate(() => history.back());
  await button("Keep editing").click();
  expect(page.url()).toEndWith(lead.id);
  await field("Name").fill("Editor");
  await button("Create agent").click();
  await card("Editor").getByText("Online").waitFor();
  expect((await server.admin.get("/workspaces")).body[1]).toMatchObject({ role: "Checks drafts", parent_id: lead.id });
  await button("Pause, with its team").click();
  await card("Editor").getByText("Paused").waitFor();
  await button("Resume").first().click();
  await card("Editor").getByText("Online").waitFor();

  await button("Remote agent").click();
  await field("Name").fill("Laptop");
  await button("Get the join command").click();
  const command = await page.getByText("molecule agent --url").innerText();
  await page.getByText("Waiting for the agent to connect").waitFor();
  const [, token, args] = /^MOLECULE_WORKSPACE_TOKEN='(.+)' molecule (.+)$/.exec(command);
  spawnBinary(args.split(" "), { env: { MOLECULE_WORKSPACE_TOKEN: token } });
  await page.getByText("Connected. The agent is online").waitFor();
  await inspect("remote");
  await button("Done").click();
  await card("Laptop").click({ button: "right" });
  await page.getByRole("menuitem", { name: "Connect its agent" }).click();
  await page.getByText("molecule agent --url").waitFor();
  expect(await page.content()).not.toContain(token);
});
