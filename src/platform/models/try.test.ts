import { expect, test } from "bun:test";
import { MODEL_KEY, startModelServer } from "../../../test/support/model-server.ts";
import { startPlatform } from "../../../test/support/platform.ts";

test("trying a key stores nothing, and a key that is left out is the saved one", async () => {
  const { admin } = await startPlatform();
  const provider = { kind: "openai", base_url: `${startModelServer(() => "").url}/v1` };
  const attempt = async (fields) => (await admin.post("/settings/providers/lab/try", { ...provider, ...fields })).body;

  expect(await attempt({ api_key: MODEL_KEY })).toEqual({ ok: true, models: ["test-model"] });
  expect((await admin.get("/settings/providers")).body).toEqual([]);

  await admin.put("/settings/providers/lab", { ...provider, api_key: MODEL_KEY });
  expect((await attempt({ api_key: "sk-wrong" })).ok).toBe(false);
  expect((await attempt({ api_key: "" })).ok).toBe(false);
  expect((await attempt({})).ok).toBe(true);
  expect((await attempt({ base_url: "no address" })).error).toStartWith("base_url must be");
});
