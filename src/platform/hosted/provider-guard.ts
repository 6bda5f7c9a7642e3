import { badRequest } from "../../infra/errors.ts";
import { type Dial, dialAny } from "../delivery/dial.ts";
import type { Connection } from "../models/connection.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import type { Settings } from "../settings.ts";

export interface ProviderGuardDeps {
  settings: Pick<Settings, "controlPlane">;
  addressGuard: AddressGuard;
  dial: Dial;
}

/** A self-hosting admin owns the machine and its network. A tenant's does not, and so gets public providers only. */
export interface ProviderGuard {
  check(baseUrl: string): Promise<void>;
  /** The connection, with every call going to an address that has just been checked. */
  confine(provider: Connection): Connection;
}

function explain(error: Error): never {
  if (!error.message.includes("blocked address")) throw error;
  throw badRequest(
    "a hosted org's model provider needs a public address, unless the host lists its range in TENANT_MOLECULE_AGENT_ALLOW_CIDRS",
  );
}

export function createProviderGuard({ settings, addressGuard, dial }: ProviderGuardDeps): ProviderGuard {
  if (!settings.controlPlane) return { check: async () => {}, confine: (provider) => provider };
  const send: Connection["send"] = async (url, init) =>
    dialAny(dial, await addressGuard.checkAtDelivery(url.href).catch(explain), init);
  return {
    check: (baseUrl) => addressGuard.checkAtCreation(baseUrl).catch(explain),
    // One from the environment is the host's own choice.
    confine: (provider) => (provider.source === "settings" ? { ...provider, send } : provider),
  };
}
