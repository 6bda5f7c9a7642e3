import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { tempDir } from "./support/cleanup.ts";
import { startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

async function openChat(env, fields = {}, prepare = async () => {}) {
  const server = await serveBinary(env);
  const id = await server.create({ name: "Writer", ...fields });
  const [browser] = await Promise.all([openBrowser(server), prepare(server, id)]);
  const { page } = browser;
  // Without a GPU, a spinner keeps a core busy.
  await page.emulateMedia({ reducedMotion: "reduce" });
  await browser.signIn();
  await browser.card(fields.name ?? "Writer").click();
  const box = page.getByRole("textbox", { name: /^Message / });
  async function say(text) {
    await box.fill(text);
    await browser.button("Send").click();
    await page.getByRole("log").getByText(text, { exact: true }).waitFor();
  }
  return { ...browser, server, id, box, say, chat: page.getByRole("log") };
}

const call = (name, input) => ({ toolCalls: [{ name, input }] });

browserTest("files go both ways, a member's approval is given in the chat, and HTML stays text", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const answer = [
    `## Findings\n\n${markup} <script>alert(2)</script>`,
    "![chart](https://example.com/chart.png) [run](javascript:alert(3)) [api](/workspaces)",
    "| Planet | Moons |\n|---|---|\n| Mars | 2 |",
    "- [x] `counted`\n- [ ] checked\n\n```sh\nmolecule ls\n```",
  ].join("\n\n");
  const model = startModelServer(({ messages, last }) => {
    const { text } = messages.find(({ role }) => role === "user");
    if (text.includes("Count the moons")) {
      return last.role === "user" ? call("request_approval", { action: "Use the telescope" }) : "Two moons.";
    }
    const dropped = /"dropped.txt": workspace:(\S+)\]/.exec(text)[1];
    return [
      call("delegate_task", { workspace_id: member, task: "Count the moons" }),
      call("send_message_to_user", { message: "Yours, returned", attachments: dropped }),
      answer,
    ][messages.filter(({ role }) => role === "tool").length];
  });
  const opened = await openChat(model.env(), { name: markup, role: "<b>bold</b>" });
  const { page, chat, card, box, button, say, server, id, inspect } = opened;
  const member = await server.create({ name: "Astronomer", parent_id: id });

  const [picker] = await Promise.all([page.waitForEvent("filechooser"), button("Attach files").click()]);
  await picker.setFiles(
    ["picked.txt", "unwanted.txt"].map((name) => ({ name, mimeType: "", buffer: Buffer.from(name) })),
  );
  await button("Remove unwanted.txt").click();
  await box.evaluate((input) => {
    const clipboardData = new DataTransfer();
    clipboardData.items.add(new File(["pasted"], "pasted.txt"));
    clipboardData.items.add(new File([new Uint8Array(25 * 2 ** 20 + 1)], "huge.bin"));
    input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
  });
  await page.getByText('"huge.bin" was not attached: a file may have 25 MiB').waitFor();
  const path = join(tempDir(), "dropped.txt");
  writeFileSync(path, "from the desk");
  const devTools = await page.context().newCDPSession(page);
  const data = { items: [], files: [path], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"]) {
    await devTools.send("Input.dispatchDragEvent", { type, x: 1200, y: 400, data });
  }
  await button("Remove dropped.txt").waitFor();

  await say("<i>Report</i>");
  await chat.getByText("Use the telescope").waitFor();
  await chat.getByRole("button", { name: "Approve" }).click();
  await chat.getByText("tokens").waitFor();
  await page.reload();
  await chat.getByRole("cell", { name: "Mars" }).waitFor();
  await chat.getByText("Asked Astronomer").click();
  await chat.getByText("Two moons.").waitFor();
  await chat.getByText("send_message_to_user").click();
  const [sent, returned] = await chat.getByRole("list", { name: "Attachments" }).all();
  expect((await sent.innerText()).match(/\w+\.\w+/g)).toEqual(["picked.txt", "pasted.txt", "dropped.txt"]);
  const [download] = await Promise.all([page.waitForEvent("download"), returned.getByRole("button").click()]);
  expect(readFileSync(await download.path(), "utf8")).toBe("from the desk");

  expect(await chat.innerText()).toContain(`${markup} <script>alert(2)</script>`);
  expect(await card(markup).innerText()).toContain("<b>bold</b>");
  expect(await page.locator("main :is(img, script, b, i)").count()).toBe(0);
  const links = await chat.locator(".markdown a").evaluateAll((all) => all.map((link) => link.href));
  expect(links).toEqual(["https://example.com/chart.png"]);
  await inspect("chat");
});

browserTest("a long chat pages in as it is scrolled, streams through a reload, stops, and starts afresh", async () => {
  const words = Array.from({ length: 4000 }, (_, index) => `w${index}`).join(" ");
  const model = startModelServer(({ last }) => {
    if (last.text === "number 23.") return call("send_message_to_user", { message: "A note in passing" });
    return last.text === "Count" ? { text: words, chunkDelayMs: 25 } : `Echo of ${last.text}`;
  });
  const { page, chat, box, button, say, inspect } = await openChat(model.env(), {}, async (server, id) => {
    for (let turn = 1; turn <= 23; turn++) await server.ask(id, `number ${turn}.`);
  });

  await chat.locator(".markdown p:not(.verbatim)", { hasText: "A note in passing" }).waitFor();
  expect(await chat.getByRole("article").count()).toBe(20);
  await until(() => chat.evaluate((log) => log.scrollHeight - log.scrollTop - log.clientHeight < 2), "the end to show");
  const oldest = chat.getByText("Echo of number 4.");
  const placeBefore = await oldest.evaluate((text) => {
    text.closest("[role=log]").scrollTop = 0;
    return text.getBoundingClientRect().y;
  });
  await chat.getByText("Echo of number 1.").waitFor();
  expect((await oldest.boundingBox()).y).toBeCloseTo(placeBefore, -1);
  expect(await chat.getByRole("article").count()).toBe(23);
  expect(await button("Show earlier messages").count()).toBe(0);

  await say("Count");
  await chat.getByText("w3 w4").waitFor();
  await box.fill("a draft");
  await page.reload();
  const streamed = () => chat.locator(".markdown", { hasText: "w0 w1" }).innerText();
  const atReload = await streamed();
  await until(async () => (await streamed()).length > atReload.length + 40);
  expect(words).toStartWith((await streamed()).trim());
  expect(await box.inputValue()).toBe("a draft");
  await button("Stop").click();
  await chat.getByText("Stopped").waitFor();
  await until(() => model.requests.at(-1).signal.aborted, "the model call to be aborted");
  expect(await button("Stop").count()).toBe(0);

  await button("New conversation").click();
  await page.reload();
  await chat.getByText("Give Writer something to do").waitFor();
  await inspect("new-conversation");
  await say("Start over");
  await chat.getByText("Echo of Start over").waitFor();
  expect(JSON.stringify(model.requests.at(-1).messages)).not.toContain("number");
  expect(await chat.innerText()).not.toMatch(/number|passing/);
  await button("Show earlier messages").click();
  await chat.getByText("number 23.", { exact: true }).waitFor();
  expect(await chat.innerText()).toMatch(/number 23.*passing.*New conversation.*Start over/s);
});

browserTest("a task that fails for want of a model leads to the settings; with a price, spend shows", async () => {
  const model = startModelServer(() => "Here I am.", { apiKey: null });
  const { page, chat, card, button, say, server, id, inspect } = await openChat();

  await say("Hello?");
  await button("Open model settings").waitFor();
  await inspect("task-failed");
  await button("Open model settings").click();
  await page.getByRole("dialog").getByText("Ollama").click();
  await page.getByLabel("Address").fill(`${model.url}/v1`);
  await button("Test and save").click();
  await button("Use this model").click();
  await button("Send again").click();
  await chat.getByText("Here I am.").waitFor();

  await page.getByRole("tab", { name: "Details" }).click();
  await page.getByText(/The cost leaves out \d+ calls? to models that had no price/).waitFor();
  await button("Model settings: ollama:test-model").click();
  await page.getByText("The default is ollama:test-model.").waitFor();
  await inspect("model-settings");
  await button("All providers, prices and aliases").click();
  await button("Edit the price of ollama:test-model").click();
  await page.getByLabel("Input").fill("1000");
  await page.getByLabel("Output").fill("0.5");
  await button("Save").click();
  await page.getByText("$1000 in, $0.5 out").waitFor();
  await page.getByRole("link", { name: "Chart" }).click();
  await server.ask(id, "And now?");
  await card("Writer")
    .getByText(`$${((await server.read(id)).monthly_spend / 100).toFixed(2)}`)
    .waitFor();

  await page.keyboard.press("Control+k");
  await page.getByRole("combobox", { name: "Find a workspace" }).fill("settings");
  await page.getByRole("option", { name: "Settings: Models" }).click();
  await button("Remove ollama").click();
  await button("Remove").click();
  await button("Model settings: Connect a model").waitFor();
});

browserTest("when the server restarts, the page says so, keeps what was typed and catches up", async () => {
  const model = startModelServer(({ last }) => `Echo of ${last.text}`);
  const { page, chat, card, box, button, say, server, id, inspect, tolerate } = await openChat(model.env());
  tolerate(/ERR_CONNECTION_(REFUSED|RESET)|ERR_EMPTY_RESPONSE|WebSocket connection/);
  await say("before");
  await chat.getByText("Echo of before").waitFor();

  await server.kill();
  await page.getByText("Connection lost").waitFor();
  await box.fill("during");
  await button("Send").click();
  await page.locator("form").getByText("The server cannot be reached").waitFor();
  await inspect("connection-lost");

  // Holds the page back, so that these changes reach it by no event.
  const mayReconnect = Promise.withResolvers();
  await page.route("**/auth/session", (route) => mayReconnect.promise.then(() => route.continue()));
  await server.start();
  await server.create({ name: "Newcomer" });
  await server.ask(id, "meanwhile");
  mayReconnect.resolve();

  await page.getByText("Connection lost").waitFor({ state: "detached" });
  await card("Newcomer").waitFor();
  await chat.getByText("Echo of meanwhile").waitFor();
  await button("Send").click();
  await chat.getByText("Echo of during").waitFor();
  expect(await chat.getByRole("article").count()).toBe(3);
});
