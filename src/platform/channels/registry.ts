import { type Environment, environmentReader } from "../../infra/environment.ts";
import { badRequest } from "../../infra/errors.ts";
import type { ChannelAdapterInfo } from "../../protocol/channel.ts";
import type { Base } from "../base.ts";
import type { Adapter, ChannelKind, Site } from "./adapter.ts";
import { discord } from "./discord/kind.ts";
import { slack } from "./slack/kind.ts";
import { telegram } from "./telegram/kind.ts";
import { whatsapp } from "./whatsapp/kind.ts";

const KINDS: ChannelKind[] = [discord, slack, telegram, whatsapp];

export interface Platform extends ChannelKind {
  site: Site;
  /** Loads the client library at its first call. */
  adapter(): Promise<Adapter>;
}

export interface Registry {
  find(type: string): Platform | undefined;
  require(type: string): Platform;
  describe(): ChannelAdapterInfo[];
}

export function createRegistry({ env, clock }: Pick<Base, "clock"> & { env: Environment }): Registry {
  const platforms = KINDS.map((kind): Platform => {
    const url = environmentReader(env).url(kind.api.setting, ["https", "http"]) ?? kind.api.url;
    const site = { apiUrl: url.replace(/\/+$/, ""), env, clock };
    let loaded: Promise<Adapter> | undefined;
    return { ...kind, site, adapter: () => (loaded ??= kind.load(site)) };
  }).sort((a, b) => (a.displayName < b.displayName ? -1 : 1));
  const find = (type: string): Platform | undefined => platforms.find((platform) => platform.type === type);

  return {
    find,
    require(type) {
      const platform = find(type);
      if (!platform) throw badRequest(type ? `unsupported channel_type: ${type}` : "channel_type is required");
      return platform;
    },
    describe: () =>
      platforms.map(({ type, displayName, schema, discovers = false }) => ({
        type,
        display_name: displayName,
        config_schema: schema,
        discovers,
      })),
  };
}
