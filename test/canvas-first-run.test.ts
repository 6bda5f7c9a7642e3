import { expect } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { tempDir } from "./support/cleanup.ts";
import { startModelServer } from "./support/model-server.ts";

browserTest("a newcomer gets from the sign-in link to an answer that needed a delegation", async () => {
  const memberMayAnswer = Promise.withResolvers();
  let member = null;
  const model = startModelServer(async ({ last }) => {
    if (last.role === "tool") return `The team found **${last.text}**.`;
    if (last.text.includes("Count the moons")) return memberMayAnswer.promise;
    if (!last.text.includes("How many moons")) return "Ready.";
    return { toolCalls: [{ name: "delegate_task", input: { workspace_id: member.id, task: "Count the moons" } }] };
  });
  const server = await serveBinary();
  const { page, button, card, signIn, inspect } = await openBrowser(server);

  await signIn();
  await page.getByRole("heading", { name: "Connect a model" }).waitFor();
  expect(page.url()).toBe(`${server.url}/`);
  await page.getByText("Other").click();
  await page.getByLabel("Address").fill(`${model.url}/v1`);
  await page.getByLabel("API key").fill("a-wrong-key");
  await button("Test and save").click();
  await page.getByRole("alert").getByText(/key/i).waitFor();
  await inspect("model-refused");
  await page.getByLabel("API key").fill(model.apiKey);
  await button("Test and save").click();
  await page.getByText("It offers 1 model").waitFor();
  await inspect("model-tested");
  await button("Use this model").click();

  const [starter] = (await server.admin.get("/org/templates")).body;
  await page.getByRole("button", { name: starter.name }).waitFor();
  await inspect("team");
  await page.getByRole("button", { name: starter.name }).click();
  await button(`Create ${starter.workspaces} agents`).waitFor();
  expect((await server.admin.get("/workspaces")).body).toEqual([]);
  await button(`Create ${starter.workspaces} agents`).click();

  await page.getByRole("heading", { name: /Say something to/ }).waitFor();
  const workspaces = (await server.admin.get("/workspaces")).body;
  const lead = workspaces.find(({ parent_id }) => !parent_id);
  member = workspaces.find(({ parent_id }) => parent_id === lead.id);
  await page.getByLabel(`Message ${lead.name}`).fill("How many moons has Mars?");
  await inspect("first-task");
  await page.getByLabel(`Message ${lead.name}`).press("Enter");

  const chat = page.getByRole("log");
  await chat.getByText(`Asked ${member.name}`).waitFor();
  await card(member.name).getByText("Working").waitFor();
  await page.locator('.trip[data-phase="asked"] .trip-token').waitFor();
  expect(page.url()).toBe(`${server.url}/#/workspaces/${lead.id}`);
  await inspect("delegating");
  memberMayAnswer.resolve("two moons");
  await chat.locator("strong", { hasText: "two moons" }).waitFor();
  await page.locator(".trip").waitFor({ state: "detached" });

  await page.reload();
  await chat.locator("strong", { hasText: "two moons" }).waitFor();
  await chat.getByText(`Asked ${member.name}`).click();
  await chat.locator(".step-body").getByText("two moons").waitFor();
  expect(await chat.locator(".step").count()).toBe(1);
  expect(await chat.innerText()).toMatch(/tokens · unpriced/);
  await inspect("answered");
});

browserTest("a spent link and a wrong token say why, and signing out ends the session", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const { page, button, inspect, tolerate } = await openBrowser(server);
  tolerate(/401.*\/auth\/sign-in$/);

  await page.goto(`${server.url}/#code=spent`);
  await page.getByRole("alert").getByText("has been used or has expired").waitFor();
  await inspect("sign-in");
  await page.getByLabel("Admin token").fill("guess");
  await button("Sign in").click();
  await page.getByRole("alert").getByText("neither the admin token").waitFor();
  expect(await page.getByLabel("Admin token").inputValue()).toBe("guess");
  await page.getByLabel("Admin token").fill(server.admin.token);
  await button("Sign in").click();

  await button("Skip for now").click();
  await button("Start with an empty chart").click();
  await page.getByText("Nobody works here yet").waitFor();
  await inspect("empty");
  await button("Theme: system. Switch to light").click();
  await button("Theme: light. Switch to dark").click();
  await button("Sign out").click();
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
  expect(await page.evaluate(() => getComputedStyle(document.body).colorScheme)).toBe("dark");
  expect(await page.evaluate(() => fetch("/auth/session").then((reply) => reply.json()))).toEqual({ signed_in: false });
});

browserTest("an org folder of one's own is checked, previewed with what it lacks, and created", async () => {
  const model = startModelServer(() => "Ready.");
  const server = await serveBinary(model.env());
  const { page, button, signIn, drop, inspect, tolerate } = await openBrowser(server);
  tolerate(/(400|412).*\/org\/import$/);
  const folder = join(tempDir(), "bakery");
  mkdirSync(join(folder, "baker"), { recursive: true });
  writeFileSync(join(folder, "baker/system-prompt.md"), Buffer.from("\uFEFFYou bake crème brûlée.\r\n", "utf16le"));
  const org = "name: Bakery\nrequired_env: [OVEN_TOKEN]\nworkspaces:\n  - name: Baker\n    files_dir: baker\n";
  writeFileSync(join(folder, "org.yaml"), org);

  await signIn();
  await button("Choose a file").waitFor();
  const broken = join(tempDir(), "mine.yaml");
  writeFileSync(broken, "name: Broken\nworkspaces: [\n");
  await drop(broken);
  await page.getByRole("alert").getByText("mine.yaml").waitFor();

  const chooser = page.waitForEvent("filechooser");
  await button("Choose a folder").click();
  await (await chooser).setFiles(folder);
  await page.getByText("This team asks for OVEN_TOKEN").waitFor();
  await button("Back").click();
  await button("Choose a folder").waitFor();
  await drop(folder);
  await button("Create 1 agent anyway").waitFor();
  await inspect("own-team");
  await button("Create 1 agent anyway").click();
  await page.getByLabel("Message Baker").fill("What do you do?");
  await button("Send").click();
  await page.getByRole("log").getByText("Ready.").waitFor();
  expect(model.requests.at(-1).system).toContain("You bake crème brûlée.");
});
