import { Type } from "@sinclair/typebox";
import { parseJson, readBytes } from "../../infra/http/body.ts";
import { checked } from "../../infra/memory/input.ts";
import { MAX_DIMENSIONS, unitVector } from "../../infra/memory/vectors.ts";
import type { Memory } from "../../protocol/memory.ts";
import { fullName, type ModelName } from "../../protocol/model-names.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject, messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Budgets } from "../budgets/budgets.ts";
import { endpoint } from "../models/addresses.ts";
import { FORMATS } from "../models/formats.ts";
import type { Models } from "../models/models.ts";
import { createTally } from "../models/tally.ts";
import { cutToBytes } from "./content.ts";

// OpenAI takes 8,192 tokens a text and 300,000 a call. A token is never less than a byte.
const MAX_TEXT_BYTES = 8000;
const BATCH = 32;
const TIMEOUT_MS = 5000;
const TIMEOUT_PER_TEXT_MS = 1000;

const Reply = Type.Object({
  data: Type.Array(
    Type.Object({
      index: Type.Optional(Type.Integer()),
      embedding: Type.Array(Type.Number(), { maxItems: MAX_DIMENSIONS }),
    }),
  ),
});

export interface Embedding {
  model: string;
  vector: Float32Array;
}

/** Calls are made with a workspace's key and count against its budget. A failure is logged, and never thrown. */
export interface Embedder {
  /** `provider:model`. Vectors of different models cannot be compared. */
  model: string;
  embed(workspaceId: string, text: string): Promise<Embedding | undefined>;
  /** By id, for those that could be embedded. */
  embedAll(memories: Pick<Memory, "id" | "workspace_id" | "content">[]): Promise<Map<string, Float32Array>>;
}

export type EmbedderDeps = Pick<Base, "log" | "stopping"> & { models: Models; budgets: Budgets };

export function createEmbedder({ log, stopping, models, budgets }: EmbedderDeps, chosen: ModelName): Embedder {
  const model = fullName(chosen);

  async function call(workspaceId: string, texts: string[]): Promise<Float32Array[]> {
    const stopped = await budgets.whyStopped(workspaceId);
    if (stopped) throw new Error(stopped);
    const provider = await models.providers.require(chosen.provider, workspaceId);
    if (provider.kind !== "openai") throw new Error(`${provider.name} is not an OpenAI-compatible provider`);
    const body = JSON.stringify({ model: chosen.name, input: texts.map((text) => cutToBytes(text, MAX_TEXT_BYTES)) });
    const response = await (provider.send ?? fetch)(endpoint(provider, "embeddings"), {
      method: "POST",
      headers: { "content-type": "application/json", ...FORMATS.openai.headers(provider.key) },
      body,
      redirect: "manual",
      signal: AbortSignal.any([stopping, AbortSignal.timeout(TIMEOUT_MS + TIMEOUT_PER_TEXT_MS * (texts.length - 1))]),
    });
    const bytes = await readBytes(response, 32 * MIB);
    // Its own words could quote the key.
    if (!response.ok) throw new Error(`${provider.name} answered ${response.status}`);
    const reply = parseJson(bytes);
    const tally = createTally("openai", body);
    if (isObject(reply)) tally.add(reply);
    await models.meter.record({ workspaceId, taskId: null, model, usage: tally.usage() });

    const items = checked(Reply, reply, "the reply").data.toSorted((a, b) => (a.index ?? 0) - (b.index ?? 0));
    const vectors = items.flatMap(({ embedding }) => unitVector(embedding) ?? []);
    if (vectors.length !== texts.length) throw new Error("the reply lacks a vector");
    return vectors;
  }

  const attempt = (workspaceId: string, texts: string[]): Promise<Float32Array[]> =>
    call(workspaceId, texts).catch((error) => {
      if (!stopping.aborted) log.warn("could not embed", { workspace_id: workspaceId, model, cause: messageOf(error) });
      return [];
    });

  return {
    model,
    async embed(workspaceId, text) {
      const [vector] = await attempt(workspaceId, [text]);
      return vector && { model, vector };
    },
    async embedAll(memories) {
      const byId = new Map<string, Float32Array>();
      for (const [author, own] of Map.groupBy(memories, (memory) => memory.workspace_id)) {
        for (let start = 0; start < own.length; start += BATCH) {
          const batch = own.slice(start, start + BATCH);
          const vectors = await attempt(
            author,
            batch.map(({ content }) => content),
          );
          if (vectors.length === 0) break;
          for (const [at, { id }] of batch.entries()) byId.set(id, vectors[at] as Float32Array);
        }
      }
      return byId;
    },
  };
}
