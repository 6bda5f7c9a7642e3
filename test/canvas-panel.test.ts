import { expect } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { tempDir } from "./support/cleanup.ts";
import { startGitHub, tarballOf } from "./support/github.ts";
import { until } from "./support/wait.ts";

async function openPanel(tabName, { env, files } = {}) {
  const server = await serveBinary(env);
  const id = await server.create({ name: "Writer" });
  const api = `/workspaces/${id}`;
  if (files) await server.admin.put(`${api}/files`, { files });
  const browser = await openBrowser(server);
  // Without a GPU, a spinner keeps a core busy.
  await browser.page.emulateMedia({ reducedMotion: "reduce" });
  await browser.signIn();
  await browser.card("Writer").click();
  const panel = browser.page.locator("aside.panel");
  const tab = (name) => panel.getByRole("tab", { name }).click();
  await tab(tabName);
  return {
    ...browser,
    server,
    id,
    api,
    panel,
    tab,
    field: (name) => browser.page.getByRole("textbox", { name, exact: true }),
    stored: async (path) => (await server.admin.get(`${api}/files/${encodeURIComponent(path)}`)).body.content,
    async choose(label, chosen) {
      const [picker] = await Promise.all([browser.page.waitForEvent("filechooser"), browser.button(label).click()]);
      await picker.setFiles(chosen);
    },
  };
}

browserTest("files are edited, made, uploaded and deleted, and no edit is dropped without a word", async () => {
  const odd = "<b>50% #1?.md";
  const opened = await openPanel("Files", { files: { [`notes/${odd}`]: "one\r\ntwo\r\n" } });
  const { page, panel, server, api, tab, button, field, stored, choose, inspect } = opened;
  const path = `notes/${odd}`;
  const link = (name) => panel.getByRole("link", { name, exact: true });

  await link("notes").click();
  await link(odd).click();
  await field(path).press("Control+End");
  await page.keyboard.type("three");
  await page.keyboard.press("Escape");
  await tab("Chat");
  await button("Keep editing").click();
  await button("Save").click();
  await panel.getByText("Saved", { exact: true }).waitFor();
  expect(await stored(path)).toBe("one\r\ntwo\r\nthree");

  const changeOnServer = (content) => server.admin.put(`${api}/files/${encodeURIComponent(path)}`, { content });
  await changeOnServer("theirs");
  await field(path).getByText("theirs").waitFor();
  await field(path).fill("mine");
  await changeOnServer("theirs again");
  await panel.getByText("changed on the server").waitFor();
  await page.keyboard.press("Control+s");
  await inspect("file-conflict");
  expect([await field(path).innerText(), await stored(path)]).toEqual(["mine", "theirs again"]);
  await button("Save mine over it").click();
  await until(async () => (await stored(path)) === "mine", "the file to be saved");

  const [download] = await Promise.all([page.waitForEvent("download"), link(`Download ${path}`).click()]);
  expect(readFileSync(await download.path(), "utf8")).toBe("mine");
  await field(path).fill("not wanted");
  await link("notes").click();
  await page.getByRole("alertdialog").getByRole("button", { name: "Discard" }).click();

  const file = (name, buffer) => ({ name, mimeType: "text/plain", buffer });
  const wide = file("wide.txt", Buffer.from("\uFEFFcafé", "utf16le"));
  await choose("Upload files", [wide, file("photo.png", Buffer.from("89504e47", "hex"))]);
  await panel.getByText('"photo.png" is not text').waitFor();
  expect(await stored("notes/wide.txt")).toBeUndefined();
  await choose("Upload files", wide);
  await link("wide.txt").waitFor();
  expect(await stored("notes/wide.txt")).toBe("café");

  await button("New file").click();
  await field("Name").fill(`./${odd}`);
  await button("Create file").click();
  await page.getByRole("dialog").getByText("exists already").waitFor();
  await field("Name").fill("new.md");
  await button("Create file").click();
  await button("Delete notes/new.md").click();
  await button("Delete").click();
  await panel.getByText("No such file").waitFor();
  expect([await stored("notes/new.md"), await stored(path)]).toEqual([undefined, "mine"]);
});

browserTest("a refused setting shows its reason where it was typed, and a mended one is saved", async () => {
  const plugins = tempDir();
  mkdirSync(join(plugins, "house-rules"));
  writeFileSync(join(plugins, "house-rules/rules.md"), "Be brief.");
  const github = startGitHub({ "acme/style#HEAD": tarballOf({ "rules/style.md": "Be plain." }) });
  const opened = await openPanel("Config", { env: { MOLECULE_PLUGINS_DIR: plugins, ...github.env } });
  const { page, panel, server, id, api, tab, button, field, stored, inspect, tolerate } = opened;
  tolerate(/status of 400/);
  const before = await stored("config.yaml");

  await field("config.yaml").fill("# Mine\nruntime: builtin\nruntime: command\nskills: []");
  await button("Save").click();
  await panel.locator(".fault-cause").getByText("is given twice").waitFor();
  expect(await panel.locator(".fault-line").innerText()).toBe("runtime: command");
  expect(await stored("config.yaml")).toBe(before);
  await inspect("config-refused");
  await field("config.yaml").fill("# Mine\nruntime: builtin\n");
  await page.keyboard.press("Control+s");
  await panel.getByText("Saved", { exact: true }).waitFor();
  await panel.getByLabel("Runtime", { exact: true }).selectOption("codex");
  await button("Save").click();
  await field("config.yaml").getByText("codex").waitFor();
  expect((await server.read(id)).runtime).toBe("codex");

  await tab("Skills");
  await button("New skill").click();
  await field("Name").fill("Code: review");
  await field("Instructions").fill("Read it all.");
  await button("Create skill").click();
  await panel.getByRole("list", { name: "Skills" }).getByTitle("Code: review", { exact: true }).waitFor();
  expect(await stored("config.yaml")).toBe("# Mine\nruntime: codex\nskills:\n  - code-review\n");
  await button("Install house-rules").click();
  await button("Remove house-rules").waitFor();
  await inspect("skills");
  await button("Remove house-rules").click();
  await button("Remove").click();
  await button("Install house-rules").waitFor();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  tolerate(/status of 422/);
  await field("Source").fill("https://github.com/acme/style");
  await button("Install").click();
  await button("Install its default branch as it is now").waitFor();
  expect(github.requests).toEqual([]);
  await button("Install its default branch as it is now").click();
  await button("Remove style").waitFor();

  await tab("Details");
  await field("Name").fill("x".repeat(256));
  await button("Save").click();
  await panel.locator(".field", { hasText: "longer than 255" }).locator("[aria-invalid]").waitFor();
  await server.admin.patch(api, { role: "Set elsewhere" });
  await until(async () => (await field("Role").inputValue()) === "Set elsewhere", "the untouched field to follow");
  expect(await field("Name").inputValue()).toHaveLength(256);
  await button("Discard").click();
  await field("Dollars a month").fill("19.99");
  await button("Save").click();
  await panel.getByText("of $19.99").waitFor();
  expect((await server.read(id)).budget_limit).toBe(1999);

  await button("Create token").click();
  const token = await panel.locator(".copy-field pre").innerText();
  expect((await server.as(token).get(api)).status).toBe(200);
  await inspect("details");
  const { prefix } = (await server.admin.get(`${api}/tokens`)).body.tokens.find((one) => token.includes(one.prefix));
  await button(`Revoke ${prefix}`).click();
  await button("Revoke").click();
  await panel.locator(".copy-field").waitFor({ state: "detached" });
  expect((await server.as(token).get(api)).status).toBe(401);
});

browserTest("a shell follows the panel's width, outlives a look at another tab, and writes to /workspace", async () => {
  const { page, panel, id, tab, field, inspect } = await openPanel("Terminal", {
    env: { MOLECULE_HOST_EXEC: "1", LANG: "C.UTF-8" },
  });
  const screen = panel.locator(".xterm-rows");
  async function columns(mark) {
    await field("Terminal input").fill(`echo ${mark}=$(stty size)=$kept`);
    await page.keyboard.press("Enter");
    const printed = new RegExp(`${mark}=\\d+ (\\d+)=yes`);
    return Number((await until(async () => printed.exec(await screen.innerText()), "the size"))[1]);
  }

  await panel.getByText("Connected", { exact: true }).waitFor();
  await field("Terminal input").pressSequentially("kept=yes; echo é$((6*7)) > answer.txt\n");
  const narrow = await columns("a");
  await tab("Files");
  await panel.getByText("/workspace", { exact: true }).click();
  await panel.getByRole("link", { name: "answer.txt", exact: true }).click();
  await field("answer.txt").getByText("é42").waitFor();
  expect(page.url()).toEndWith(`#/workspaces/${id}/files/workspace/answer.txt`);

  await page.goBack();
  await tab("Terminal");
  await panel.getByRole("separator", { name: "Width of the panel" }).press("End");
  await until(async () => (await screen.boundingBox()).width > 1000, "the terminal to grow");
  expect(await columns("b")).toBeGreaterThan(narrow + 60);
  await page.keyboard.type("exit\n");
  await panel.getByText("The shell has ended").waitFor();
  await inspect("terminal");
});
