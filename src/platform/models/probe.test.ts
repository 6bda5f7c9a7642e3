import { expect, test } from "bun:test";
import { afterTest } from "../../../test/support/cleanup.ts";
import { MODEL_KEY, startModelServer } from "../../../test/support/model-server.ts";
import { probe } from "./probe.ts";

const provider = (base_url, kind = "openai", key = MODEL_KEY) => ({ name: "lab", kind, base_url, key });

function answering(fetch) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  afterTest(() => server.stop(true));
  return provider(server.url.origin);
}

test.each(["openai", "anthropic"])("a provider of the %s kind lists all its models, page after page", async (kind) => {
  const models = ["a", "b", "c", "d", "e"];
  const { url } = startModelServer(() => "", { models, pageSize: 2 });
  expect(await probe(provider(url, kind))).toEqual({ ok: true, models });
});

test("a wrong key fails in the provider's words, without the key", async () => {
  const { url } = startModelServer(() => "");
  const error = "lab answered 401: Incorrect API key provided: [redacted].";
  expect(await probe(provider(url, "openai", "sk-wrong"))).toEqual({ ok: false, models: [], error });
});

test.each([
  [{ object: "list", data: null }, []],
  [[{ id: "a" }, null, { id: 3 }], ["a"]],
  [{ data: [{ id: "a" }], has_more: true }, ["a"]],
])("the list %j has the models %j", async (body, models) => {
  expect(await probe(answering(() => Response.json(body)))).toEqual({ ok: true, models });
});

test("a web page, or nothing, at the address is no provider", async () => {
  const page = await probe(answering(() => new Response("<html></html>")));
  expect(page).toMatchObject({ ok: false, error: expect.stringContaining("check the base URL") });

  const stopped = startModelServer(() => "");
  stopped.stop();
  expect(await probe(provider(stopped.url))).toMatchObject({ ok: false, error: expect.stringContaining(stopped.url) });
});
