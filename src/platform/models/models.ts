import type { ModelChoice } from "../../protocol/models.ts";
import { GLOBAL, MODEL_SECRET } from "../secrets/secrets.ts";
import { chooseModel, standsInFor } from "./choice.ts";
import { toProvider } from "./connection.ts";
import { createGateway, type Gateway, type GatewayDeps } from "./gateway.ts";
import { createMeter, type Meter, type MeterDeps } from "./meter.ts";
import { createProviders, type ProviderDeps, type Providers } from "./providers.ts";
import { createModelSettings, type ModelSettingsStore } from "./settings.ts";

export interface Models {
  providers: Providers;
  settings: ModelSettingsStore;
  meter: Meter;
  gateway: Gateway;
  /** The answer can change with any `SETTINGS_UPDATED`, and with the workspace's `config_version`. */
  choose(workspaceId: string, configModel: string): Promise<ModelChoice>;
  /** Whether a connected provider makes a template's required variable unnecessary. */
  satisfies(envName: string): Promise<boolean>;
}

export function createModels(deps: ProviderDeps & MeterDeps & GatewayDeps): Models {
  const providers = createProviders(deps);
  const settings = createModelSettings(deps);
  const meter = createMeter(deps, settings);

  return {
    providers,
    settings,
    meter,
    gateway: createGateway(deps, providers, meter),
    async choose(workspaceId, configModel) {
      const overrideOf = (owner: string) => deps.secrets.value(owner, MODEL_SECRET);
      const wanted = (await overrideOf(workspaceId)) ?? (await overrideOf(GLOBAL)) ?? configModel;
      const hosted = Boolean(deps.settings.controlPlane);
      return chooseModel(wanted, await providers.list(workspaceId), await settings.read(), { hosted });
    },
    satisfies: async (envName) => standsInFor(envName, (await providers.list()).map(toProvider)),
  };
}
