import type { Base } from "../base.ts";

export interface Channels {
  stop(): Promise<void>;
}

export function createChannels(_deps: Base): Channels {
  return { async stop() {} };
}
