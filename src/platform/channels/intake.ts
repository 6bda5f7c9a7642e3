import type { Sql, Tx } from "../../infra/database/database.ts";
import { wellFormedJson } from "../../infra/http/body.ts";
import type { AdminCaller } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Incoming, Update, WebhookStatus } from "./adapter.ts";
import type { ChatApprovals } from "./chat-approvals.ts";
import { COMMANDS, type Command, chatIdNotice, commandIn } from "./commands.ts";
import type { History } from "./history.ts";
import type { Inbox } from "./inbox.ts";
import type { Memberships } from "./membership.ts";
import type { Outbox } from "./outbox.ts";
import { admits, type OpenChannel, serves } from "./row.ts";
import type { ChannelStore } from "./store.ts";

const SERVER: AdminCaller = { kind: "admin", credentialId: "", issuer: "", actor: "channel", actingAs: null };
const CONNECTED = "Connected to Molecule AI agent. Write to it here, or send /help.";
const HELP = Object.entries(COMMANDS)
  .map(([name, purpose]) => `/${name}: ${purpose}`)
  .join("\n");

export interface Arrival {
  type: string;
  /** Whether a channel's credential brought these updates. */
  isFor(channel: OpenChannel): boolean;
  updates: Update[];
  /** Part of the write that stores them. */
  alongside?(tx: Tx): Promise<unknown>;
}

/** Stores what a listener or a webhook brings, in one write, under the channels as they are by then. */
export type Intake = (arrival: Arrival) => Promise<WebhookStatus>;

type Deps = Pick<Base, "db" | "log"> & {
  tasks: Tasks;
  store: ChannelStore;
  inbox: Inbox;
  outbox: Outbox;
  history: History;
  memberships: Memberships;
  chatApprovals: ChatApprovals;
};

export function createIntake({
  db,
  log,
  tasks,
  store,
  inbox,
  outbox,
  history,
  memberships,
  chatApprovals,
}: Deps): Intake {
  async function obey(tx: Tx, channel_id: string, message: Incoming, command: Command, canceled: string[]) {
    const chat = { channel_id, chat_id: message.chatId };
    if (command === "start") return CONNECTED;
    if (command === "help") return HELP;
    if (command === "reset") {
      await history.forget(tx, chat);
      return "The conversation is cleared. The next message starts a new one.";
    }
    const { dropped, taskIds } = await inbox.cancel(tx, chat);
    canceled.push(...taskIds);
    if (dropped === 0) return "Nothing is running, so there is nothing to cancel.";
    return dropped === 1 ? "Canceled the running task." : "Canceled the running task and what waited behind it.";
  }

  /** Helps whoever is setting up a chat that no channel lists yet. */
  async function introduce(tx: Tx, candidates: OpenChannel[], update: Update): Promise<void> {
    const asks = update.kind === "joined" || (update.kind === "message" && commandIn(update.text) === "start");
    const channel = asks && candidates.find((one) => one.platform.discovers && admits(one, update));
    if (!channel || !(await inbox.claim(tx, channel, update))) return;
    await outbox.add(tx, channel.id, update, chatIdNotice(update.chatId));
  }

  async function take(tx: Tx, candidates: OpenChannel[], update: Update, canceled: string[]): Promise<WebhookStatus> {
    if (candidates[0]) await memberships.note(tx, candidates[0], update);
    const serving = candidates.filter((channel) => serves(channel, update));
    if (serving.length === 0) {
      await introduce(tx, candidates, update);
      return "no_channel";
    }
    if (update.kind === "left" || update.kind === "moved") {
      for (const channel of serving) {
        if (!(await inbox.claim(tx, channel, update))) continue;
        if (update.kind === "moved") await memberships.moved(tx, channel, update.chatId, update.newChatId);
        else await memberships.left(tx, channel);
      }
      return "accepted";
    }

    // A button may belong to any channel of the chat; a message goes to the oldest.
    const channel = (update.kind === "press" ? serving : serving.slice(0, 1)).find((one) => admits(one, update));
    if (!channel) {
      const about = { channel: serving[0]?.id, chat: update.chatId, user: update.userId };
      log.info("someone who is not on a channel's allowlist was ignored", about);
      return "ignored";
    }
    const claimed = await inbox.claim(tx, channel, update);
    if (!claimed) return "ignored";
    if (update.kind === "press") await chatApprovals.answer(tx, serving, channel, update);
    else if (update.kind !== "message") {
      await outbox.add(tx, channel.id, update, `${CONNECTED} This chat's id is \`${update.chatId}\`.`);
    } else {
      const command = commandIn(update.text);
      if (command) await outbox.add(tx, channel.id, update, await obey(tx, channel.id, update, command, canceled));
      else await inbox.ask(tx, channel, claimed, update);
    }
    return "accepted";
  }

  return async ({ type, isFor, updates: given, alongside }) => {
    const updates: Update[] = JSON.parse(wellFormedJson(JSON.stringify(given)));
    const candidatesIn = async (sql: Sql) => (await store.find({ channel_type: type, enabled: 1 }, sql)).filter(isFor);
    for (const press of updates.filter((update) => update.kind === "press")) {
      const serving = (await candidatesIn(db.read)).filter((channel) => serves(channel, press));
      await chatApprovals.decide(serving, press);
    }

    const canceled: string[] = [];
    const statuses = await db.write(async (tx) => {
      const seen: WebhookStatus[] = [];
      let candidates = await candidatesIn(tx.sql);
      for (const update of updates) {
        seen.push(await take(tx, candidates, update, canceled));
        if (update.kind === "left" || update.kind === "moved") candidates = await candidatesIn(tx.sql);
      }
      await alongside?.(tx);
      return seen;
    });
    // Whatever those tasks had delegated.
    for (const id of canceled) await tasks.cancel(id, SERVER);
    return statuses.includes("accepted") ? "accepted" : (statuses[0] ?? "ignored");
  };
}
