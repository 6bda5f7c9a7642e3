import { expect } from "bun:test";
import { serveBinary } from "./support/binary.ts";
import { browserTest, openBrowser } from "./support/browser.ts";
import { startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

async function openChat(env, fields = {}) {
  const server = await serveBinary(env);
  const id = await server.create({ name: "Writer", ...fields });
  const browser = await openBrowser(server);
  const { page } = browser;
  await browser.signIn();
  await browser.card(fields.name ?? "Writer").click();
  async function say(text) {
    await page.getByRole("textbox").fill(text);
    await browser.button("Send").click();
    await page.getByRole("log").getByText(text, { exact: true }).waitFor();
  }
  return { ...browser, server, id, say, chat: page.getByRole("log") };
}

browserTest("HTML in names and answers stays text, and Markdown loads no image", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const answer = [
    `## Findings\n\n${markup} <script>alert(2)</script>`,
    "![chart](https://example.com/chart.png) [run](javascript:alert(3)) [api](/workspaces)",
    "| Planet | Moons |\n|---|---|\n| Mars | 2 |",
    "- [x] `counted`\n- [ ] checked\n\n```sh\nmolecule ls\n```",
  ].join("\n\n");
  const model = startModelServer(() => answer);
  const { page, chat, card, say, inspect } = await openChat(model.env(), { name: markup, role: "<b>bold</b>" });

  await say("<i>Report</i>");
  await chat.getByRole("cell", { name: "Mars" }).waitFor();
  await chat.getByText("tokens").waitFor();
  expect(await chat.innerText()).toContain(`${markup} <script>alert(2)</script>`);
  expect(await card(markup).innerText()).toContain("<b>bold</b>");
  expect(await page.locator("main :is(img, script, b, i)").count()).toBe(0);
  const links = await chat.getByRole("link").evaluateAll((all) => all.map((link) => link.href));
  expect(links).toEqual(["https://example.com/chart.png"]);
  await inspect("markdown");
});

browserTest("an answer streams on through a reload, and Stop ends it", async () => {
  const words = Array.from({ length: 4000 }, (_, index) => `w${index}`).join(" ");
  const model = startModelServer(() => ({ text: words, chunkDelayMs: 25 }));
  const { page, chat, button, say } = await openChat(model.env());

  await say("Count");
  await chat.getByText("w3 w4").waitFor();
  await page.getByRole("textbox").fill("a draft");
  await page.reload();
  const atReload = await chat.locator(".markdown").innerText();
  await until(async () => (await chat.locator(".markdown").innerText()).length > atReload.length + 40);
  expect(words).toStartWith((await chat.locator(".markdown").innerText()).trim());
  expect(await page.getByRole("textbox").inputValue()).toBe("a draft");

  await button("Stop").click();
  await chat.getByText("Stopped").waitFor();
  await until(() => model.requests.at(-1).signal.aborted, "the model call to be aborted");
  expect(await button("Stop").count()).toBe(0);
});

browserTest("a new conversation starts without the old one, which stays readable with the agent's notes", async () => {
  const model = startModelServer(({ last }) =>
    last.text === "Remember the plums"
      ? { toolCalls: [{ name: "send_message_to_user", input: { message: "A note in passing" } }] }
      : "Noted.",
  );
  const { page, chat, button, say, inspect } = await openChat(model.env());

  await say("Remember the plums");
  await chat.getByText("Noted.").waitFor();
  await chat.locator(".markdown").getByText("A note in passing").waitFor();
  await chat.getByText("send_message_to_user").click();
  await inspect("tool-call");
  await button("New conversation").click();
  await page.reload();
  await chat.getByText("Give Writer something to do").waitFor();
  await inspect("new-conversation");

  await say("Start over");
  await chat.getByText("Noted.").waitFor();
  expect(JSON.stringify(model.requests.at(-1).messages)).not.toContain("plums");
  expect(await chat.innerText()).not.toMatch(/plums|passing/);
  await button("Show earlier messages").click();
  await chat.getByText("Remember the plums").waitFor();
  expect(await chat.innerText()).toMatch(/plums.*passing.*New conversation.*Start over/s);
});

browserTest("a long history opens at its newest page, and the rest comes on request", async () => {
  const model = startModelServer(({ last }) => `Echo of ${last.text}`);
  const { page, chat, button, server, id } = await openChat(model.env());
  for (let turn = 1; turn <= 23; turn++) await server.ask(id, `number ${turn}.`);

  await page.reload();
  await chat.getByText("Echo of number 23.").waitFor();
  expect(await chat.getByRole("article").count()).toBe(20);
  await until(() => chat.evaluate((log) => log.scrollHeight - log.scrollTop - log.clientHeight < 2), "the end to show");
  await button("Show earlier messages").click();
  await chat.getByText("Echo of number 1.").waitFor();
  expect(await chat.getByRole("article").count()).toBe(23);
  expect(await button("Show earlier messages").count()).toBe(0);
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
  await button("Save and test").click();
  await button("Use this model").click();
  await button("Send again").click();
  await chat.getByText("Here I am.").waitFor();

  await button("Model settings: ollama:test-model").click();
  await page.getByRole("list", { name: "Providers" }).getByText("Default").waitFor();
  await page.getByLabel("Input").fill("1000");
  await page.getByLabel("Output").fill("0.5");
  await button("Save price").click();
  await button("Saved").waitFor();
  await inspect("model-settings");
  await server.ask(id, "And now?");
  await card("Writer")
    .getByText(`$${((await server.read(id)).monthly_spend / 100).toFixed(2)}`)
    .waitFor();

  await button("Remove ollama").click();
  await button("Remove with its key").click();
  await page.keyboard.press("Escape");
  await button("Model settings: Connect a model").waitFor();
});

browserTest("when the server restarts, the page says so, keeps what was typed and catches up", async () => {
  const model = startModelServer(({ last }) => `Echo of ${last.text}`);
  const { page, chat, card, button, say, server, id, inspect, tolerate } = await openChat(model.env());
  tolerate(/ERR_CONNECTION_(REFUSED|RESET)|ERR_EMPTY_RESPONSE|WebSocket connection/);
  await say("before");
  // As Markdown, whose script is then no longer on its way from the server.
  await chat.locator(".markdown p:not(.verbatim)", { hasText: "Echo of before" }).waitFor();

  await server.kill();
  await page.getByText("Connection lost").waitFor();
  await page.getByRole("textbox").fill("during");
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
