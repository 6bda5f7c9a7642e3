import { badRequest, forbidden, notFound, unauthorized } from "../../infra/errors.ts";
import { readBytes } from "../../infra/http/body.ts";
import { MIB } from "../../protocol/sizes.ts";
import type { Intake } from "./intake.ts";
import type { Registry } from "./registry.ts";
import type { OpenChannel } from "./row.ts";
import { isSound } from "./sound.ts";
import type { ChannelStore } from "./store.ts";

const unreadable = (): Error => badRequest("webhook parse failed");

export interface Webhooks {
  receive(type: string, request: Request): Promise<Response>;
  handshake(type: string, request: Request): Promise<Response>;
}

export function createWebhooks(deps: { registry: Registry; store: ChannelStore; intake: Intake }): Webhooks {
  const { registry, store, intake } = deps;

  function channelsOf(channel_type: string): Promise<OpenChannel[]> {
    if (!registry.find(channel_type)) throw notFound("unknown channel type");
    return store.find({ channel_type, enabled: 1 });
  }

  return {
    async receive(type, request) {
      const channels = await channelsOf(type);
      const signed = { headers: request.headers, body: await readBytes(request, MIB) };
      const verified: OpenChannel[] = [];
      for (const channel of channels) {
        if (await (await channel.platform.adapter()).verify(channel.config, signed)) verified.push(channel);
      }
      if (!verified[0]) throw unauthorized("invalid signature");

      const { platform, config } = verified[0];
      const { updates, answer } = await Promise.try((await platform.adapter()).parse, signed, config).catch(() => {
        throw unreadable();
      });
      if (!updates.every(isSound)) throw unreadable();
      const isFor = (channel: OpenChannel): boolean => verified.some(({ id }) => id === channel.id);
      const status = updates.length > 0 ? await intake({ type, isFor, updates }) : "ignored";
      return answer?.(status) ?? Response.json({ status });
    },

    async handshake(type, request) {
      const { searchParams } = new URL(request.url);
      for (const { platform, config } of await channelsOf(type)) {
        const text = (await platform.adapter()).handshake?.(config, searchParams);
        if (text !== undefined) return new Response(text, { headers: { "content-type": "text/plain; charset=utf-8" } });
      }
      throw forbidden("no channel has this verify token");
    },
  };
}
