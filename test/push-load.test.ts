import { expect, test } from "bun:test";
import { connect } from "node:net";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { message } from "./support/client.ts";
import { until } from "./support/wait.ts";

/** On a socket of its own, since this process's `fetch` opens only 256 at once. Gives the raw response. */
function call(server, id, text) {
  const body = JSON.stringify(message(text));
  const head = [`POST /workspaces/${id}/a2a HTTP/1.1`, "host: localhost", "connection: close"];
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
  afterTest(() => socket.destroy());
  socket.write(
    [...head, `authorization: Bearer ${server.admin.token}`, `content-length: ${body.length}`, "", body].join("\r\n"),
  );
  let answer = "";
  socket.on("data", (chunk) => {
    answer += chunk;
  });
  return new Promise((resolve, reject) => socket.on("end", () => resolve(answer)).on("error", reject));
}

test("1,000 open calls to a slow push agent hold up no other caller, and all are answered in the end", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const release = Promise.withResolvers();
  const slowAgent = startPushAgent((envelope) =>
    release.promise.then(() => `late ${envelope.params.message.parts[0].text}`),
  );
  const [slow, quick] = [await joinAs(server, slowAgent), await joinAs(server, startPushAgent())];

  const open = [];
  while (open.length < 1000) {
    for (let batch = 0; batch < 100; batch++) open.push(call(server, slow.id, `#${open.length}.`));
    await until(() => slowAgent.requests.length === open.length);
  }
  expect(await server.ask(quick.id, "still there?")).toBe("echo: still there?");
  expect((await server.admin.get("/tasks?state=completed")).body.tasks).toHaveLength(1);

  release.resolve();
  expect((await Promise.all(open)).filter((answer, index) => answer.includes(`late #${index}.`))).toHaveLength(1000);
});
