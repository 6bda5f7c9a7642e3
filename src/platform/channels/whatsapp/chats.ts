import type { ChannelConfig } from "../../../protocol/channel.ts";
import { idsIn } from "../fields.ts";

/** What stands for someone who has a username and hides their number. */
export const USER_ID = /^[A-Z]{2}\.[A-Za-z0-9.]{1,140}$/;

/** Webhooks give a number as digits alone, and people write it with a plus and spaces. */
export function plainId(written: string): string {
  return USER_ID.test(written) ? written : written.replace(/[\s+().-]/g, "");
}

export function chatsOf({ chat_id }: ChannelConfig): string[] {
  return idsIn(...idsIn(chat_id).map(plainId));
}
