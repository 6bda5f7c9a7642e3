import { type Static, Type } from "@sinclair/typebox";
import { AnyKey, OneOf, Timestamp } from "./schema.ts";

export const PROVIDER_KINDS = ["anthropic", "openai"] as const;
export const ProviderKind = OneOf(PROVIDER_KINDS);
export type ProviderKind = Static<typeof ProviderKind>;

export const Provider = Type.Object({
  name: Type.String(),
  kind: ProviderKind,
  base_url: Type.String(),
  has_key: Type.Boolean(),
  source: OneOf(["settings", "environment", "secret"]),
});
export type Provider = Static<typeof Provider>;

export const SaveProvider = Type.Object({
  kind: ProviderKind,
  base_url: Type.Optional(Type.String({ maxLength: 2000, description: "Defaults to the kind's own service" })),
  api_key: Type.Optional(Type.String({ maxLength: 8192, description: "Omit it to keep the key; empty clears it" })),
});
export type SaveProvider = Static<typeof SaveProvider>;

export const ProviderTest = Type.Object({
  ok: Type.Boolean(),
  models: Type.Array(Type.String({ description: "As the provider names it, without the `provider:` prefix" })),
  error: Type.Optional(Type.String()),
});
export type ProviderTest = Static<typeof ProviderTest>;

const Dollars = Type.Number({ minimum: 0, maximum: 1e6, description: "US dollars per million tokens" });

export const ModelSettings = Type.Object({
  default_model: Type.String({ maxLength: 200 }),
  aliases: Type.Record(AnyKey, Type.String({ maxLength: 200 })),
  prices: Type.Record(AnyKey, Type.Object({ input: Dollars, output: Dollars })),
  context_windows: Type.Record(AnyKey, Type.Integer({ minimum: 256, maximum: 1e9 })),
});
export type ModelSettings = Static<typeof ModelSettings>;

export const ModelMetrics = Type.Object({
  input_tokens: Type.Integer(),
  output_tokens: Type.Integer(),
  total_calls: Type.Integer(),
  estimated_cost_usd: Type.String({ description: "With 6 decimals; of the calls that had a price" }),
  unpriced_calls: Type.Integer({ description: "Calls whose model had no price; with any, the cost is a lower bound" }),
  estimated_calls: Type.Integer({ description: "Calls whose tokens were estimated" }),
  period_start: Timestamp,
  period_end: Timestamp,
});
export type ModelMetrics = Static<typeof ModelMetrics>;

/**
 * The model that serves a workspace. Its base URL for either kind of client library is
 * `/workspaces/:id/llm/<provider>/v1`, with the workspace's token as the key.
 */
export interface ResolvedModel {
  provider: string;
  kind: ProviderKind;
  /** Without the `provider:` prefix. */
  name: string;
  /** In tokens; null when nobody has stated it. */
  context_window: number | null;
}

export type ModelChoice = { model: ResolvedModel; note: string } | { model: null; note: string };
