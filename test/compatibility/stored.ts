import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../support/cleanup.ts";
import { serverHandle } from "../support/client.ts";
import { startEmbeddingsServer } from "../support/embeddings-server.ts";
import { startModelServer } from "../support/model-server.ts";
import { startPlatform } from "../support/platform.ts";
import { telegramDriver } from "../support/telegram-driver.ts";
import { until } from "../support/wait.ts";

export const FIXTURES = join(import.meta.dir, "../fixtures");
const REPLY_DUE_MS = 10_000;

/** A server whose admin token is the one in its data folder. */
export async function startOn(env, options) {
  const server = await startPlatform({ ADMIN_TOKEN: "", ...env }, options);
  const token = readFileSync(join(options.storage.MOLECULE_DATA_DIR, "admin-token"), "utf8").trim();
  return { ...server, ...serverHandle(server.url, token) };
}

export async function unpackData(folder) {
  const storage = { MOLECULE_DATA_DIR: tempDir() };
  await new Bun.Archive(readFileSync(join(folder, "data.tar.gz"))).extract(storage.MOLECULE_DATA_DIR);
  return storage;
}

/**
 * Starts a server on a fixture's data, and waits until it has sent the reply that was left in the outbox. Its clock is
 * set back to the time of writing, or the data would have expired.
 */
export async function reopen(storage, { written_at, ids }, env = {}) {
  const [telegram, model, embeddings] = [
    telegramDriver.start(),
    startModelServer(() => "Hello"),
    startEmbeddingsServer(),
  ];
  const server = await startOn(
    { ...model.env("anthropic"), ...embeddings.env, ...telegram.env, MOLECULE_PROVISIONER: "process", ...env },
    { storage, startedLaterMs: Date.parse(written_at) + REPLY_DUE_MS - Date.now() },
  );
  await until(async () => {
    const [channel] = (await server.admin.get(`/workspaces/${ids.remote}/channels`)).body;
    return telegram.shown("5").length > 0 && channel.state === "listening" && !channel.last_error;
  }, "the channel to send its waiting reply");
  return { ...server, telegram, model, embeddings };
}

/** By path. */
export async function answersTo(server, paths) {
  const answers = {};
  for (const path of paths) {
    const { status, body } = await server.admin.get(path);
    if (status !== 200) throw new Error(`GET ${path} gave ${status}: ${JSON.stringify(body)}`);
    answers[path] = body;
  }
  return answers;
}
