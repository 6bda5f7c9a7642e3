import { type Environment, environmentReader } from "../../infra/environment.ts";
import { isModelName, type ModelName, splitModel } from "../../protocol/model-names.ts";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export interface MemorySettings {
  cutover: boolean;
  spawn: boolean;
  /** Null for the spawned sidecar, and when there is none. */
  url: string | null;
  token: string | null;
  timeoutMs: number;
  embeddingModel: ModelName | null;
}

export function readMemorySettings(env: Environment): MemorySettings {
  const read = environmentReader(env);
  const cutover = read.text("MEMORY_V2_CUTOVER") === "true";
  const url = read.url("MEMORY_PLUGIN_URL", ["http", "https"])?.replace(/\/+$/, "") ?? null;
  const spawn = read.text("MEMORY_PLUGIN_DISABLE") === null && (cutover || url !== null);
  return {
    cutover: cutover && (spawn || url !== null),
    spawn,
    url,
    token: read.parsed("MEMORY_PLUGIN_TOKEN", "printable ASCII without spaces", (text) => /^[!-~]+$/.exec(text)?.[0]),
    timeoutMs: read.parsed("MEMORY_PLUGIN_TIMEOUT", "a duration of up to an hour, such as 2s", parseDuration) ?? 2000,
    embeddingModel: read.parsed("MEMORY_EMBEDDING_MODEL", "a model such as openai:text-embedding-3-small", (text) =>
      isModelName(text) ? (splitModel(text) ?? undefined) : undefined,
    ),
  };
}

/** Such as `500ms`, `1.5s` or `1m30s`. */
function parseDuration(text: string): number | undefined {
  const parts = [...text.matchAll(/(\d+(?:\.\d+)?)(ms|s|m|h)/g)];
  const ms = parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit] ?? 0), 0);
  return parts.map(([part]) => part).join("") === text && ms >= 1 && ms <= 3_600_000 ? Math.round(ms) : undefined;
}
