import { DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { badRequest, gone, tooLarge } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import { describeSize, KIB } from "../../protocol/sizes.ts";
import { truncate } from "../../protocol/values.ts";
import type { DeliveryMode } from "../../protocol/workspace.ts";
import { type Caller, requireSelf } from "../auth/caller.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { isImage } from "../lifecycle/image-runtime.ts";
import { EXTERNAL, isExternal, type WorkspaceChanges, type WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { AddressGuard } from "./address-guard.ts";

const CLAIM_WINDOW_MS = DAY_MS;
const MAX_CARD_BYTES = 256 * KIB;

type Card = Record<string, unknown>;

export interface Registering {
  id: string;
  agent_card: Card;
  url?: string | null;
  delivery_mode?: string | null;
}

export interface Registration {
  register(request: Registering, caller: Caller): Promise<{ delivery_mode: DeliveryMode; auth_token?: string }>;
  /** Stores the card, counts as a heartbeat, and sets the workspace online unless it is paused or hibernated. */
  arrive(tx: Tx, row: WorkspaceRow, card: Card, changes: WorkspaceChanges): Promise<void>;
  updateCard(id: string, card: Card): Promise<void>;
}

/** The modes that an agent or an admin may choose; `link` comes from opening one. */
export function chosenMode(text: string | null | undefined): "push" | "poll" | undefined {
  if (text && text !== "push" && text !== "poll") throw badRequest("delivery_mode must be push or poll");
  return text ? (text as "push" | "poll") : undefined;
}

/** `remote://…` is how some clients say that they have no inbound address. */
export function inboundUrl(text: string | null | undefined): string {
  return !text || text.startsWith("remote://") ? "" : text;
}

type Deps = Pick<Base, "db" | "clock" | "loops"> & {
  events: Events;
  credentials: Credentials;
  workspaces: Workspaces;
  addressGuard: AddressGuard;
  backend: Backend;
};

export function createRegistration(deps: Deps): Registration {
  const { db, clock, loops, events, credentials, workspaces, addressGuard, backend } = deps;
  const claimsOpenSince = (): string => timestamp(clock, -CLAIM_WINDOW_MS);

  // Once nobody can claim an id any more, there is no reason left to hide it.
  loops.onLeader("claim-expiry", 600_000, () =>
    db.write(async ({ sql }) => {
      const lapsed = sql.updateTable("workspaces").set({ unclaimed: 0 }).where("unclaimed", "=", 1);
      await lapsed.where("created_at", "<", claimsOpenSince()).execute();
    }),
  );

  function authorize(id: string, row: WorkspaceRow | undefined, caller: Caller): void {
    const open = row?.unclaimed && row.status !== "removed" && row.created_at >= claimsOpenSince();
    if (!(open && caller.kind === "anonymous")) requireSelf(caller, id);
    if (row?.status === "removed") throw gone("workspace removed", { id, removed_at: row.status_since });
  }

  function modeFor(row: WorkspaceRow, chosen: DeliveryMode | undefined, url: string): DeliveryMode {
    const earlier = row.delivery_mode_chosen ? row.delivery_mode : undefined;
    const mode = chosen ?? earlier ?? (url || !isExternal(row) ? "push" : "poll");
    if (mode === "push" && !url) throw badRequest("url is required");
    return mode;
  }

  const arrive: Registration["arrive"] = async (tx, row, card, changes) => {
    const all = { ...changes, agent_card: serialise(card), unclaimed: 0, last_heartbeat_at: timestamp(clock) } as const;
    const payload = { url: changes.delivery_mode === "push" ? changes.url : "", agent_card: card };
    const recovered = { ...all, last_sample_error: "" };
    if (!(await workspaces.transition(tx, row, "online", payload, recovered))) await workspaces.set(tx, row.id, all);
  };

  return {
    arrive,

    async register({ id, agent_card, ...request }, caller) {
      const chosen = chosenMode(request.delivery_mode);
      const seen = await workspaces.find(id);
      // Before the lookup of the URL, so that a stranger cannot make the server resolve names.
      authorize(id, seen, caller);
      // An image is where the server put it, whatever address it believes it has.
      const assigned = seen && isImage(seen) ? backend.images?.urlOf(id) : undefined;
      const url = assigned ?? inboundUrl(request.url);
      if (url && !assigned) await addressGuard.checkAtRegistration(url);

      return db.write(async (tx) => {
        const known = await workspaces.find(id, tx.sql);
        authorize(id, known, caller);
        const row = known ?? (await workspaces.insert(tx, { id, name: nameOn(agent_card) || id, runtime: EXTERNAL }));
        const delivery_mode = modeFor(row, chosen, url);
        await arrive(tx, row, agent_card, {
          url,
          delivery_mode,
          delivery_mode_chosen: chosen ? 1 : row.delivery_mode_chosen,
        });
        const [held] = await credentials.live({ workspace_id: id }, { limit: 1, offset: 0 }, tx.sql);
        if (held && !row.unclaimed) return { delivery_mode };
        const minted = await credentials.mint(tx, { kind: "workspace", workspaceId: id, createdBy: "registration" });
        return { delivery_mode, auth_token: minted.token };
      });
    },

    updateCard: (id, agent_card) =>
      db.write(async (tx) => {
        await workspaces.require(id, tx.sql);
        await workspaces.set(tx, id, { agent_card: serialise(agent_card) });
        await events.emit(tx, "AGENT_CARD_UPDATED", id, { agent_card });
      }),
  };
}

function serialise(card: Card): string {
  const json = JSON.stringify(card);
  if (Buffer.byteLength(json) > MAX_CARD_BYTES) throw tooLarge(`agent_card is over ${describeSize(MAX_CARD_BYTES)}`);
  return json;
}

function nameOn({ name }: Card): string {
  return typeof name === "string" ? truncate(name.replace(/\p{Cc}+/gu, " ").trim(), 255) : "";
}
