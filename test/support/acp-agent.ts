/*
 * A coding agent written with the ACP SDK. The last block of a prompt is JSON: the steps that it takes, each
 * `[name, argument]`. With `--plain` it has no optional capability. Its sessions are files in its working folder.
 */
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as acp from "@agentclientprotocol/sdk";

const plain = process.argv.includes("--plain");
const sessions = new Map();
const cancelled = Promise.withResolvers();
const diary = (cwd, id) => join(cwd, `session-${id}`);

const OPTIONS = ["allow_always", "allow_once", "reject_always", "reject_once"].map((kind) => ({
  kind,
  name: kind,
  optionId: kind,
}));

function stepsFor(sessionId, client, prompt) {
  const session = sessions.get(sessionId);
  const update = (update) => client.notify("session/update", { sessionId, update });
  const say = (text) => update({ sessionUpdate: "agent_message_chunk", content: { type: "text", text } });
  return {
    say,
    async count(to) {
      for (let n = 1; n <= to; n++) void say(`${n} `);
    },
    describe() {
      const heard = readFileSync(diary(session.cwd, sessionId), "utf8").trim().split("\n").length;
      const { cwd, systemPrompt } = session;
      return say(JSON.stringify({ sessionId, pid: process.pid, cwd, systemPrompt, heard, prompt, env: process.env }));
    },
    async write(name) {
      const toolCallId = crypto.randomUUID();
      await update({ sessionUpdate: "tool_call", toolCallId, title: `Write ${name}`, rawInput: { name } });
      const { outcome } = await client.request("session/request_permission", {
        sessionId,
        toolCall: { toolCallId },
        options: OPTIONS,
      });
      const allowed = outcome.optionId?.startsWith("allow");
      if (allowed) await Bun.write(join(session.cwd, name), "written");
      const content = [{ type: "content", content: { type: "text", text: allowed ? "7 bytes" : "not allowed" } }];
      await update({
        sessionUpdate: "tool_call_update",
        toolCallId,
        status: allowed ? "completed" : "failed",
        content,
      });
      await say(outcome.optionId ?? outcome.outcome);
    },
    async mcp(params) {
      const [{ url, headers }] = session.mcpServers;
      const response = await fetch(url, {
        method: "POST",
        headers: [["content-type", "application/json"], ...headers.map(({ name, value }) => [name, value])],
        body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params }),
      });
      await say((await response.json()).result.content[0].text);
    },
    async hang() {
      await cancelled.promise;
      await Bun.write(join(session.cwd, "cancelled"), "");
      return "cancelled";
    },
    async flood() {
      for (;;) await say("x".repeat(100_000));
    },
    stop: async (reason) => reason,
    unsigned: () => Promise.reject(acp.RequestError.authRequired()),
    crash() {
      console.error(`out of luck with ${process.env.API_KEY}`);
      process.exit(3);
    },
  };
}

acp
  .agent({ name: "scripted" })
  .onRequest("initialize", () => ({
    protocolVersion: acp.PROTOCOL_VERSION,
    agentCapabilities: plain
      ? {}
      : { loadSession: true, mcpCapabilities: { http: true }, sessionCapabilities: { systemPrompt: {} } },
  }))
  .onRequest("session/new", ({ params }) => {
    const sessionId = crypto.randomUUID();
    sessions.set(sessionId, params);
    return { sessionId };
  })
  .onRequest("session/load", async ({ params, client }) => {
    const { sessionId, cwd } = params;
    if (!existsSync(diary(cwd, sessionId))) throw acp.RequestError.resourceNotFound(sessionId);
    sessions.set(sessionId, params);
    await stepsFor(sessionId, client).say("a replay of earlier turns");
    return {};
  })
  .onRequest("session/prompt", async ({ params: { sessionId, prompt }, client }) => {
    const texts = prompt.map(({ text }) => text);
    appendFileSync(diary(sessions.get(sessionId).cwd, sessionId), `${texts.at(-1)}\n`);
    const steps = stepsFor(sessionId, client, texts);
    let stopReason = null;
    for (const [name, argument] of JSON.parse(texts.at(-1))) stopReason = await steps[name](argument);
    return { stopReason: stopReason ?? "end_turn" };
  })
  .onNotification("session/cancel", () => cancelled.resolve())
  .connect(
    acp.ndJsonStream(
      new WritableStream({ write: (bytes) => new Promise((done) => process.stdout.write(bytes, () => done())) }),
      Bun.stdin.stream(),
    ),
  );
