import { expect } from "bun:test";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { tempDir } from "./support/cleanup.ts";
import { submit } from "./support/client.ts";
import { calling } from "./support/company.ts";
import { folderOf } from "./support/github.ts";
import { startModelServer } from "./support/model-server.ts";
import { BOT_NAME, BOT_TOKEN, startTelegramServer } from "./support/telegram-server.ts";
import { until } from "./support/wait.ts";

const MARKUP = "<img src=x onerror=alert(1)>";

async function openCanvas(env, fields) {
  const server = await serveBinary(env);
  const id = await server.create({ name: "Lead", ...fields });
  const browser = await openBrowser(server);
  const { page } = browser;
  await browser.signIn();
  await page.getByRole("navigation", { name: "Views" }).waitFor();
  return {
    ...browser,
    server,
    id,
    go: (path) => page.evaluate((hash) => Object.assign(location, { hash }) && null, `#/${path}`),
    field: (label) => page.getByRole("dialog").getByLabel(label, { exact: true }),
    list: (name) => page.getByRole("list", { name, exact: true }),
    read: async (path) => (await server.admin.get(path)).body,
    /** The server's reason, as it stands under the field with that label. */
    refusalOf: (label) =>
      page
        .locator(".field", { has: page.getByLabel(label, { exact: true }) })
        .getByRole("alert")
        .innerText(),
  };
}

browserTest(
  "an approval arrives live and lets the work go on, which then shows as a tree, as spend and on record",
  async () => {
    const model = startModelServer(({ last }) => {
      if (last.role === "tool") return "Done.";
      if (last.text.includes("Hand it on"))
        return calling("delegate_task", { workspace_id: member, task: "Write it down" });
      return calling("write_file", { path: "notes.txt", content: `${MARKUP}\u202e` });
    });
    const { page, server, id, go, list, button, read, inspect } = await openCanvas(model.env());
    const member = await server.create({ name: "Scribe", parent_id: id });
    await server.admin.put(`/workspaces/${member}/files/config.yaml`, { content: "require_approval: [write_file]\n" });
    await server.admin.put("/settings/models", { prices: { "openai:test-model": { input: 100, output: 100 } } });
    await go("approvals");
    await page.getByText("Nothing waits for you").waitFor();

    await submit(server.admin, id, "Hand it on");
    const request = page.getByRole("article", { name: "Approval: Call write_file" });
    await request.getByText(`${MARKUP}\\u{202e}`).waitFor();
    await page.getByRole("link", { name: /Approvals.*1/ }).waitFor();
    await inspect("approvals");
    await button("Approve").click();
    await list("Decided approvals").getByText("Approved").waitFor();

    await go("tasks");
    await list("Tasks")
      .getByRole("button", { name: /Completed.*Hand it on/ })
      .click();
    await list("Task tree")
      .getByRole("button", { name: /Level 2.*Completed.*Scribe.*tokens.*\$/ })
      .click();
    await list("Tool calls").getByText("write_file").waitFor();
    await inspect("task-tree");

    await submit(server.admin, member, "Another note");
    await page.getByLabel("State").selectOption("Needs approval");
    await list("Tasks").getByText("Another note").click();
    await request.waitFor();
    await button("Cancel task").click();
    await button("Stop the task").click();
    await page.getByText("No task is in that state").waitFor();
    expect((await read("/tasks")).tasks.map(({ state }) => state)).toEqual(["canceled", "completed", "completed"]);

    await go("spend");
    const scribe = (await read("/admin/usage")).workspaces.find(({ name }) => name === "Scribe");
    await list("Spend by workspace")
      .getByRole("button", { name: /Scribe/ })
      .getByText(`$${scribe.cost_usd.toFixed(2)}`)
      .waitFor();
    await inspect("spend");

    await go("audit");
    await button("Verify all").click();
    await page.getByText(/Checked 2 ledgers.*all intact/).waitFor();
    await list("Ledgers").getByText("Scribe").click();
    await list("Records").getByText("Approval granted").click();
    await page.getByText(/was intact at its last check, on .*\d:\d\d:\d\d/).waitFor();
    const [check] = await Promise.all([
      page.waitForResponse(/\/audit\?.*verify=true/),
      button("Check it all now").click(),
    ]);
    expect((await check.json()).chain_valid).toBe(true);
    await inspect("ledger");

    await go("events");
    await page.getByRole("searchbox").fill("approved");
    await list("Events")
      .getByRole("button", { name: /Scribe.*Approved/ })
      .waitFor();
  },
);

browserTest("a schedule, a memory and a Telegram channel are set up from a workspace's tabs", async () => {
  const model = startModelServer(({ last }) => (last.text.includes("Anyone there") ? "Right here." : "All quiet."));
  const telegram = startTelegramServer();
  const canvas = await openCanvas({ ...model.env(), TELEGRAM_API_URL: telegram.url });
  const { page, id, go, field, list, button, read, refusalOf, inspect, tolerate } = canvas;
  tolerate(/status of 400.*\/(schedules|channels|channels\/discover)$/);

  await go(`workspaces/${id}/schedules`);
  await button("New schedule").click();
  await field("Name").fill(MARKUP);
  await field("Prompt").fill("Report");
  await field("Cron expression").fill("30 25 * * 1");
  await button("Save").click();
  expect(await refusalOf("Cron expression")).toContain("an hour is 0 to 23");
  await page.keyboard.press("Escape");
  await button("Keep editing").click();
  await field("Cron expression").fill("30 7 * * 1");
  await field("Time zone").fill("Asia/Tokyo");
  await page.getByText("At 07:30, only on Monday").waitFor();
  await list("Next runs")
    .getByText(/^Mon.*07:30 GMT\+9/)
    .nth(2)
    .waitFor();
  await inspect("schedule-form");
  await button("Save").click();
  await page.getByRole("article", { name: MARKUP }).getByRole("button", { name: "Run now" }).click();
  await list("Runs").getByText("Succeeded").waitFor();
  expect(await read(`/workspaces/${id}/schedules`)).toMatchObject([{ prompt: "Report", timezone: "Asia/Tokyo" }]);

  await go(`workspaces/${id}/memory`);
  await button("Add memory").click();
  await field("What to remember").fill("The plums are in the icebox");
  await button("Add").click();
  await list("Memories").getByText("plums").waitFor();
  await canvas.server.admin.post(`/workspaces/${id}/memories`, {
    content: "Written by another client",
    scope: "LOCAL",
  });
  await list("Memories").getByText("another client").waitFor();
  await page.getByText("Key-value").click();
  await button("Add entry").click();
  await field("Key").fill("a/b?c");
  await field("Value").fill('{"n": 1}');
  await button("Save").click();
  await button("Delete a/b?c").waitFor();
  expect(await read(`/workspaces/${id}/memory`)).toMatchObject([{ key: "a/b?c", value: { n: 1 } }]);
  await button("Delete a/b?c").click();
  await button("Delete").click();
  await page.getByText("No entries yet").waitFor();

  await go(`workspaces/${id}/channels`);
  telegram.say({ chat: 42, text: "/start" });
  await button("Connect Telegram").click();
  await field("Bot token").fill("not a token");
  await button("Detect Chats").click();
  await page.getByRole("dialog").getByRole("alert").getByText(/token/).waitFor();
  await field("Bot token").fill(BOT_TOKEN);
  await button("Detect Chats").click();
  await page.getByText(`@${BOT_NAME}`).waitFor();
  await field("Chat ids").fill("the team");
  await button("Save").click();
  expect(await refusalOf("Chat ids")).toBe('"Chat ids" must be numeric chat ids, separated by commas.');
  await field("Chat ids").fill("");
  await list("Chats").getByRole("checkbox").check();
  await inspect("channel-form");
  await button("Save").click();
  await page.getByText("Listening").waitFor();
  telegram.say({ chat: 42, text: "Anyone there?" });
  await until(() => telegram.shown(42).some(({ text }) => text === "Right here."), "the agent's reply");
  await page.getByText("Last one").waitFor();

  await button("Edit Telegram").click();
  await field("Allowed users").fill("1");
  await button("Save").click();
  const before = telegram.shown(42).length;
  await button("Send a test").click();
  await page.getByText("The test message was sent.").waitFor();
  expect(telegram.shown(42).length).toBe(before + 1);
  await inspect("channel");
});

browserTest(
  "settings store no key that fails its test, keep what was refused, and catch up after a restart",
  async () => {
    const model = startModelServer(() => "");
    const canvas = await openCanvas({}, { external: true, runtime: "external" });
    const { page, server, go, field, list, button, read, refusalOf, inspect, tolerate } = canvas;
    tolerate(/status of 400.*\/settings\/secrets$|ERR_CONNECTION_(REFUSED|RESET)/);

    await go("settings");
    await button("Connect a provider").click();
    await page.getByRole("dialog").getByText("Other").click();
    await field("Address").fill(`${model.url}/v1`);
    await field("API key").fill("a-wrong-key");
    await button("Test and save").click();
    await button("Name a model anyway").waitFor();
    expect(await read("/settings/providers")).toEqual([]);
    await field("API key").fill(model.apiKey);
    await button("Test and save").click();
    await button("Use this model").click();
    await button("Edit the price of local:test-model").click();
    await field("Input").fill("3");
    await field("Output").fill("15");
    await button("Save").click();
    await list("Prices").getByText("$3 in, $15 out").waitFor();
    await inspect("settings-models");

    await page.getByRole("link", { name: "API keys" }).click();
    await button("New API key").click();
    await field("Name").fill("Deploys");
    await button("Create").click();
    const script = server.as(await page.getByRole("dialog").locator("pre").innerText());
    expect((await script.get("/workspaces")).status).toBe(200);
    await button("Done").click();
    await button("Revoke Deploys").click();
    await button("Revoke").click();
    await page.getByText("No keys yet").waitFor();
    expect((await script.get("/workspaces")).status).toBe(401);

    await page.getByRole("link", { name: "Plugins" }).click();
    await page.getByLabel("Allowed plugins").fill("lint, rules");
    await button("Save").click();
    await page.getByText("Saved", { exact: true }).waitFor();
    expect((await read(`/orgs/${canvas.id}/plugins/allowlist`)).plugins).toHaveLength(2);

    await page.getByRole("link", { name: "Templates" }).click();
    const [picker] = await Promise.all([page.waitForEvent("filechooser"), button("Import a folder").click()]);
    const files = { "config.yaml": "\uFEFFname: Poet\r\n", "logo.png": Buffer.from([137, 0]), ".git/HEAD": "x" };
    await picker.setFiles(folderOf(files, join(tempDir(), "poet")));
    await page.getByText(/Imported without 1 file .*logo\.png/).waitFor();
    await list("Templates")
      .getByText(/^poet$/i)
      .waitFor();

    await page.getByRole("link", { name: "Instructions" }).click();
    await button("Add an instruction").click();
    await field("Title").fill("Tone");
    await field("Instruction").fill(MARKUP);
    await button("Save").click();
    await list("Instructions").getByText(MARKUP).waitFor();
    await page.getByRole("switch", { name: "Tone is on" }).click();
    await until(async () => (await read("/instructions"))[0].enabled === false, "the instruction to be off");

    await page.getByRole("link", { name: "Secrets" }).click();
    await button("Add a secret").click();
    await field("Name").fill("TWO WORDS");
    await field("Value").fill("kept");
    await button("Save").click();
    expect(await refusalOf("Name")).toContain("no space");
    await field("Name").fill("A/B#C");

    await server.kill();
    await page.context().setOffline(true);
    tolerate(/ERR_INTERNET_DISCONNECTED/);
    await server.start();
    await server.admin.put("/settings/secrets", { key: "MEANWHILE", value: "x" });
    await page.context().setOffline(false);
    await page.getByText("MEANWHILE").waitFor();
    expect(await field("Value").inputValue()).toBe("kept");
    await button("Save").click();
    await button("Delete A/B#C").click();
    await button("Delete").click();
    await button("Delete A/B#C").waitFor({ state: "detached" });
    expect((await read("/settings/secrets")).map(({ key }) => key)).toEqual(["MEANWHILE"]);
  },
);
