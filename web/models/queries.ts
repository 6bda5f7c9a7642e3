import { queryOptions, useQuery } from "@tanstack/react-query";
import type { ModelSettings, Provider } from "../../src/protocol/models.ts";
import { api } from "../api/api.ts";
import { queryClient } from "../state/queries.ts";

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
    const [providers, settings] = await Promise.all([api.providers(), api.modelSettings()]);
    const model = settings.aliases[settings.default_model] ?? settings.default_model;
    return { providers, settings, model, serving: providers.find(({ name }) => model.startsWith(`${name}:`)) };
  },
});

export function useModelSetup(): ModelSetup | undefined {
  return useQuery(modelSetup).data;
}

export function refreshSettings(): Promise<void> {
  return queryClient.invalidateQueries({ queryKey: ["settings"] });
}
