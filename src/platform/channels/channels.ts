import type { Base } from "../base.ts";
import type { ChannelAdapters } from "../orgs/channels.ts";

export interface Channels extends ChannelAdapters {
  stop(): Promise<void>;
}

export function createChannels(_deps: Base): Channels {
  return { has: () => false, check() {}, async applyTemplate() {}, async stop() {} };
}
