import { queryOptions, useQuery } from "@tanstack/react-query";
import type { ModelSettings, Provider } from "../../src/protocol/models.ts";
import { ask, server } from "../api/server.ts";
import { refresh } from "../state/queries.ts";

export interface ModelSetup {
  providers: Provider[];
  settings: ModelSettings;
  /** The provider of the default model, if there is such a model and its provider is connected. */
  serving: Provider | undefined;
  /** The default model as `provider:model`, aliases followed. */
  model: string;
}

export const modelSetup = queryOptions({
  queryKey: ["settings", "models"],
  async queryFn(): Promise<ModelSetup> {
    const [providers, settings] = await Promise.all([
      ask(server.settings.providers.get()),
      ask(server.settings.models.get()),
    ]);
    const model = settings.aliases[settings.default_model] ?? settings.default_model;
    return { providers, settings, model, serving: providers.find(({ name }) => model.startsWith(`${name}:`)) };
  },
});

export function useModelSetup(): ModelSetup | undefined {
  return useQuery(modelSetup).data;
}

export function refreshSettings(): Promise<void> {
  return refresh("settings");
}

/** Each table that is given replaces the saved one whole, so `change` starts from the server's latest. */
export async function changeModelSettings(change: (saved: ModelSettings) => Partial<ModelSettings>): Promise<void> {
  await ask(server.settings.models.put(change(await ask(server.settings.models.get()))));
  await refreshSettings();
}

export function providerRoutes(name: string) {
  return server.settings.providers({ name });
}

/** A copy of `table` without the entry `before`, and with `key` unless its value is undefined. */
export function replaced<T>(table: Record<string, T>, before?: string, key?: string, value?: T): Record<string, T> {
  const kept = Object.entries(table).filter(([name]) => name !== before);
  return Object.fromEntries(key === undefined || value === undefined ? kept : [...kept, [key, value]]);
}
