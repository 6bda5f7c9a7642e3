import type { Environment } from "../../infra/environment.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { Vault } from "../../infra/vault.ts";
import { PROVIDER_KINDS, type SaveProvider } from "../../protocol/models.ts";
import { truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { createProviderGuard, type ProviderGuardDeps } from "../hosted/provider-guard.ts";
import { GLOBAL, type Secrets } from "../secrets/secrets.ts";
import { BASE_URL_RULE, parseBaseUrl, SERVICE_URL } from "./addresses.ts";
import { type Connection, KEY_RULE, parseApiKey } from "./connection.ts";
import { keyVariable, providersFromEnvironment } from "./environment.ts";

const NAME = /^[a-z0-9][a-z0-9._-]{0,62}$/;
const MAX_PROVIDERS = 100;

/** Names are lower case, however they are written. A saved provider hides the environment's of the same name. */
export interface Providers {
  /** By name, as a workspace sees them, or as all do. */
  list(workspaceId?: string): Promise<Connection[]>;
  /** 404 for one that is not connected. */
  require(name: string, workspaceId?: string): Promise<Connection>;
  /** What `require` would give after this `save`. Nothing is stored. */
  candidate(name: string, provider: SaveProvider): Promise<Connection>;
  save(name: string, provider: SaveProvider): Promise<void>;
  remove(name: string): Promise<void>;
}

export type ProviderDeps = Pick<Base, "db"> &
  ProviderGuardDeps & { env: Environment; vault: Vault; events: Events; secrets: Secrets };

export function createProviders(deps: ProviderDeps): Providers {
  const { db, env, vault, events, secrets } = deps;
  const guard = createProviderGuard(deps);
  const fromEnvironment = providersFromEnvironment(env);
  const label = (name: string): string => `provider:${name}`;

  async function configured(): Promise<Map<string, Connection>> {
    const rows = await db.read.selectFrom("providers").selectAll().execute();
    const saved = rows.map(({ sealed_key, ...row }): Connection => {
      return { ...row, key: sealed_key && vault.open(sealed_key, label(row.name)), source: "settings" };
    });
    return new Map([...fromEnvironment, ...saved].map((provider) => [provider.name, provider]));
  }

  /** The key is the workspace's secret, else the provider's own, else the global secret. */
  async function withSecret(name: string, own?: Connection, workspaceId?: string): Promise<Connection | undefined> {
    const kind = PROVIDER_KINDS.find((candidate) => candidate === name);
    if (!kind || (own && own.kind !== kind)) return own;
    const secretOf = async (owner: string) => (await secrets.value(owner, keyVariable(kind)))?.trim();
    const key = (workspaceId && (await secretOf(workspaceId))) || own?.key || (await secretOf(GLOBAL));
    return key ? { name, kind, base_url: SERVICE_URL[kind], source: "secret", ...own, key } : own;
  }

  function usable(found: Connection): Connection {
    // Only a secret can hold such a key, and the error of sending it in a header would quote it.
    if (found.key && !parseApiKey(found.key))
      throw conflict(`the secret ${keyVariable(found.kind)} must be ${KEY_RULE}`);
    return guard.confine(found);
  }

  async function checked(written: string, { kind, base_url: address, api_key }: SaveProvider) {
    const name = written.toLowerCase();
    if (!NAME.test(name)) {
      throw badRequest('a provider\'s name is 1 to 63 letters, digits, ".", "_" or "-", and starts with no sign');
    }
    const base_url = address?.trim() ? parseBaseUrl(address) : SERVICE_URL[kind];
    if (!base_url) throw badRequest(`base_url must be ${BASE_URL_RULE}`);
    await guard.check(base_url);
    const key = api_key?.trim() ? parseApiKey(api_key) : null;
    if (key === undefined) throw badRequest(`api_key must be ${KEY_RULE}`);
    return { name, base_url, key };
  }

  const require: Providers["require"] = async (written, workspaceId) => {
    const name = written.toLowerCase();
    const found = await withSecret(name, (await configured()).get(name), workspaceId);
    if (!found) throw notFound(`no model provider named ${JSON.stringify(truncate(written, 100))} is connected`);
    return usable(found);
  };

  return {
    require,

    async list(workspaceId) {
      const own = await configured();
      const names = [...new Set([...own.keys(), ...PROVIDER_KINDS])].sort();
      const found = await Promise.all(names.map((name) => withSecret(name, own.get(name), workspaceId)));
      return found.filter((provider) => provider !== undefined);
    },

    async candidate(written, provider) {
      const { name, base_url, key } = await checked(written, provider);
      const before = (await configured()).get(name);
      const kept = provider.api_key === undefined && before?.source === "settings" ? before.key : null;
      const own: Connection = { name, kind: provider.kind, base_url, key: key ?? kept, source: "settings" };
      return usable((await withSecret(name, own)) ?? own);
    },

    async save(written, provider) {
      const { kind, api_key } = provider;
      const { name, base_url, key } = await checked(written, provider);
      const fields = {
        kind,
        base_url,
        ...(api_key !== undefined && { sealed_key: key && vault.seal(key, label(name)) }),
      };

      await db.write(async (tx) => {
        const others = await tx.sql.selectFrom("providers").select("name").where("name", "!=", name).execute();
        if (others.length >= MAX_PROVIDERS) throw badRequest(`at most ${MAX_PROVIDERS} providers are allowed`);
        await tx.sql
          .insertInto("providers")
          .values({ name, ...fields })
          .onConflict((existing) => existing.column("name").doUpdateSet(fields))
          .execute();
        await events.emit(tx, "SETTINGS_UPDATED", null, { section: "models" });
      });
    },

    async remove(written) {
      const removed = await db.write(async (tx) => {
        const deleting = tx.sql.deleteFrom("providers").where("name", "=", written.toLowerCase());
        const row = await deleting.returning("name").executeTakeFirst();
        if (row) await events.emit(tx, "SETTINGS_UPDATED", null, { section: "models" });
        return row;
      });
      if (removed) return;
      const { name, kind, source } = await require(written);
      throw conflict(
        source === "secret"
          ? `${name} comes from the global secret ${keyVariable(kind)}; delete that secret`
          : `${name} comes from the server's environment; unset its variables there and restart the server`,
      );
    },
  };
}
