import type { Sql } from "../../infra/database/database.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { badRequest } from "../../infra/errors.ts";
import { isModelName, splitModel } from "../../protocol/model-names.ts";
import type { ModelSettings } from "../../protocol/models.ts";
import { truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { readStored, writeStored } from "../stored-settings.ts";

const ROW = "models";
const MAX_ENTRIES = 2000;
const UNSET: ModelSettings = { default_model: "", aliases: {}, prices: {}, context_windows: {} };

export interface ModelSettingsStore {
  /** While no default model is saved, it is the environment's. */
  read(): Promise<ModelSettings>;
  /** Each key that is given replaces the saved one whole. */
  change(changes: Partial<ModelSettings>): Promise<ModelSettings>;
}

type Deps = Pick<Base, "db"> & { env: Environment; events: Events };

export function createModelSettings({ db, env, events }: Deps): ModelSettingsStore {
  const environmentDefault = environmentReader(env).parsed(
    "MOLECULE_DEFAULT_MODEL",
    "a model such as ollama:qwen3:8b, in at most 200 characters",
    (text) => (isModelName(text) ? text : undefined),
  );
  const effective = (settings: ModelSettings): ModelSettings => ({
    ...settings,
    default_model: settings.default_model.trim() || (environmentDefault ?? ""),
  });

  const saved = async (sql: Sql): Promise<ModelSettings> => (await readStored<ModelSettings>(sql, ROW)) ?? UNSET;

  return {
    read: async () => effective(await saved(db.read)),

    change(changes) {
      check({ ...UNSET, ...changes });
      return db.write(async (tx) => {
        const settings = { ...(await saved(tx.sql)), ...changes };
        await writeStored(tx, ROW, settings);
        await events.emit(tx, "SETTINGS_UPDATED", null, { section: "models" });
        return effective(settings);
      });
    },
  };
}

function check({ default_model, aliases, prices, context_windows }: ModelSettings): void {
  const quoted = (text: string): string => JSON.stringify(truncate(text, 100));
  if (default_model !== "" && !isModelName(default_model)) throw badRequest("default_model must be one line");
  for (const [field, table] of Object.entries({ aliases, prices, context_windows })) {
    if (Object.keys(table).length > MAX_ENTRIES) throw badRequest(`${field} may hold at most ${MAX_ENTRIES} entries`);
  }
  const badAlias = Object.keys(aliases).find((alias) => !isModelName(alias) || alias.includes(":"));
  if (badAlias !== undefined) {
    throw badRequest(`aliases: ${quoted(badAlias)} must be 1 to 200 characters on one line, without a colon`);
  }
  const named = {
    aliases: Object.values(aliases),
    prices: Object.keys(prices),
    context_windows: Object.keys(context_windows),
  };
  for (const [field, models] of Object.entries(named)) {
    const bad = models.find((model) => !isModelName(model) || !splitModel(model));
    if (bad !== undefined) throw badRequest(`${field}: ${quoted(bad)} must be a full model name, provider:model`);
  }
}
