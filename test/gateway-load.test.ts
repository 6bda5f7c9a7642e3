import { expect, test } from "bun:test";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { serveBinary } from "./support/binary.ts";
import { PATHS, prompt } from "./support/gateway.ts";
import { startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

const CALLS = 400;

/** Not `fetch`, which in this process still has its limit. */
function post(url, token, body) {
  return new Promise((resolve, reject) => {
    request(url, { method: "POST", headers: { authorization: `Bearer ${token}` } }, (reply) => resolve(text(reply)))
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}

test("the binary has more calls open at once than fetch's default limit of 256", async () => {
  const allArrived = Promise.withResolvers();
  const model = startModelServer(() => allArrived.promise);
  const server = await serveBinary({ ...model.env(), MOLECULE_PROVISIONER: "none" });
  const agent = await server.workspace();
  const url = `${server.url}/workspaces/${agent.id}/llm/openai/${PATHS.openai}`;

  const replies = Promise.all(Array.from({ length: CALLS }, () => post(url, agent.token, prompt({ stream: true }))));
  await until(() => model.requests.length === CALLS, "every call to reach the provider");
  allArrived.resolve({ text: "Hi", usage: { input: 10, output: 1 } });

  expect((await replies).filter((reply) => reply.endsWith("data: [DONE]\n\n"))).toHaveLength(CALLS);
  const { body } = await agent.get(`/workspaces/${agent.id}/metrics`);
  expect(body).toMatchObject({ total_calls: CALLS, input_tokens: CALLS * 10 });
});
