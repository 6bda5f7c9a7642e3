import { systemClock as clock } from "../../infra/clock.ts";
import type { Database, Sql } from "../../infra/database/database.ts";
import type { Vault } from "../../infra/vault.ts";
import { causeOf, problemWith } from "../../platform/channels/config.ts";
import { reach } from "../../platform/channels/reach.ts";
import { createRegistry, type Platform } from "../../platform/channels/registry.ts";
import type { OpenChannel } from "../../platform/channels/row.ts";
import { createChannelStore } from "../../platform/channels/store.ts";
import { systemDial as dial } from "../../platform/delivery/dial.ts";
import type { Events } from "../../platform/events/events.ts";
import { chooseModel } from "../../platform/models/choice.ts";
import type { Connection } from "../../platform/models/connection.ts";
import { providersFromEnvironment } from "../../platform/models/environment.ts";
import { probe } from "../../platform/models/probe.ts";
import { createProviders } from "../../platform/models/providers.ts";
import { createModelSettings } from "../../platform/models/settings.ts";
import { createAddressGuard, systemResolver as resolve } from "../../platform/registry/address-guard.ts";
import { createSecrets } from "../../platform/secrets/secrets.ts";
import { messageOf } from "../../protocol/values.ts";
import { counted } from "../format.ts";
import {
  type Finding,
  fault,
  networkRemedy,
  ok,
  PATIENCE_MS,
  placeOf,
  type Subject,
  skipped,
  warning,
} from "./finding.ts";

const CONNECT = 'press "Connect a model" in the canvas (`molecule open`)';

/** A database that can be read, and the key to its secrets. */
export interface Stored {
  read: Sql;
  vault: Vault;
}

/** For the server's own stores, of which only the reading halves can work. */
function readOnly({ env, settings }: Subject, { read, vault }: Stored) {
  return { env, settings, vault, clock, db: { read } as Database, events: {} as Events };
}

export async function checkProviders(subject: Subject, stored?: Stored): Promise<Finding[]> {
  const { providers, remarks } = stored
    ? await savedProviders(subject, stored)
    : { providers: providersFromEnvironment(subject.env), remarks: [] };
  if (providers.length > 0) return [...(await Promise.all(providers.map(checkProvider))), ...remarks];
  return [warning("no provider was found", `${CONNECT}, or set ANTHROPIC_API_KEY, OPENAI_API_KEY or OLLAMA_HOST`)];
}

async function savedProviders(subject: Subject, stored: Stored) {
  const deps = readOnly(subject, stored);
  const addressGuard = createAddressGuard({ ...deps, resolve, ownPort: () => deps.settings.port });
  const store = createProviders({ ...deps, addressGuard, dial, secrets: createSecrets(deps) });
  const providers = await Promise.all((await store.list()).map(({ name }) => store.require(name)));
  const { model } = chooseModel("", providers, await createModelSettings(deps).read());
  const remarks = model ? [] : [warning("no default model can serve", `${CONNECT}, or set MOLECULE_DEFAULT_MODEL`)];
  return { providers, remarks };
}

async function checkProvider(provider: Connection): Promise<Finding> {
  const { models, error } = await probe(provider);
  if (!error) return ok(`${provider.name} at ${placeOf(provider.base_url)} lists ${counted(models.length, "model")}`);
  const where = { environment: "in the environment", secret: "in the global secret", settings: "in the canvas" };
  const part = /answered 40[13]/.test(error) ? "replace its key" : "check that it runs, and its address";
  return fault(error, networkRemedy(error, `${part} ${where[provider.source]}`));
}

/** Signs in nowhere, which could end the server's own poll: a rejected credential shows in the health that it stored. */
export async function checkChannels(subject: Subject, stored?: Stored): Promise<Finding[]> {
  if (!stored) return [skipped("none could be read from the database")];
  const deps = readOnly(subject, stored);
  const channels = await createChannelStore({ ...deps, registry: createRegistry(deps) }).find({ enabled: 1 });
  if (channels.length === 0) return [skipped("none is turned on")];
  const platforms = new Set(channels.map(({ platform }) => platform));
  const outages = new Map([...platforms].map((platform) => [platform, outageOf(platform)]));
  const workspaces = await stored.read.selectFrom("workspaces").select(["id", "name"]).execute();
  const names = new Map(workspaces.map(({ id, name }) => [id, name]));
  return Promise.all(
    channels.map(async (channel) => {
      const { detail, ...rest } = (await outages.get(channel.platform)) ?? healthOf(channel);
      return { ...rest, detail: `${channel.platform.displayName} of ${names.get(channel.workspace_id)}: ${detail}` };
    }),
  );
}

async function outageOf({ displayName, site, api }: Platform): Promise<Finding | undefined> {
  try {
    const response = await reach(displayName, site.apiUrl, { signal: AbortSignal.timeout(PATIENCE_MS) });
    await response.body?.cancel();
    return undefined;
  } catch (error) {
    const cause = messageOf(error);
    return fault(cause, networkRemedy(cause, `let this machine reach ${placeOf(site.apiUrl)}, or set ${api.setting}`));
  }
}

function healthOf(channel: OpenChannel): Finding {
  const { platform, config, listener_state, listener_error, send_failure, send_error } = channel;
  const mend = "correct it in the workspace's Channels tab";
  const problem = problemWith(platform, config);
  if (problem) return fault(problem, mend);
  const error = causeOf(listener_error || send_error || "", platform, config);
  if (!error) return ok("its API answers, and the server has noted no failure");
  if (listener_state === "stopped" || send_failure === "fatal") return fault(error, mend);
  return warning(`the last try failed: ${error}`, `if that lasts, ${mend}`);
}
