import type { Selectable } from "kysely";
import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import type { Signed, Signer } from "./chain.ts";

export type AuditRow = Selectable<Tables["audit"]>;
export type AuditEvent = Signed & { hmac: string; workspace_id: string };

/** What a chain's oldest stored event follows: nothing, or the last of the `pruned` events. */
export interface Start {
  hmac: string | null;
  pruned: number;
}

export function toEvent({ seq: _, human_oversight_flag, risk_flag, ...row }: AuditRow): AuditEvent {
  return {
    ...row,
    human_oversight_flag: human_oversight_flag !== 0,
    risk_flag: risk_flag !== 0,
    workspace_id: row.agent_id,
  };
}

export function follows(signer: Signer, row: AuditRow, previous: string | null): boolean {
  return row.prev_hmac === previous && signer.sign(toEvent(row)) === row.hmac;
}

/** Unlike any seal of an end, or that could be copied here to excuse the loss of a whole chain. */
const sealOf = (signer: Signer, id: string, { hmac, pruned }: Start): string =>
  signer.seal(id, `start ${pruned} ${hmac}`);

/** Undefined if it is forged. */
export async function startOf(sql: Sql, signer: Signer, id: string): Promise<Start | undefined> {
  const start = await sql.selectFrom("audit_starts").selectAll().where("workspace_id", "=", id).executeTakeFirst();
  if (!start) return { hmac: null, pruned: 0 };
  return start.seal === sealOf(signer, id, start) ? start : undefined;
}

/**
 * Deletes those of these events that verify from the start of their chain, and seals its new start.
 * So pruning stops at a break, and never hides one.
 */
export async function pruneEvents({ sql }: Tx, signer: Signer, seqs: number[]): Promise<void> {
  const rows = await sql.selectFrom("audit").selectAll().where("seq", "in", seqs).orderBy("seq").execute();
  for (const [workspace_id, events] of Map.groupBy(rows, ({ agent_id }) => agent_id)) {
    const start = await startOf(sql, signer, workspace_id);
    if (!start) continue;
    const broken = events.findIndex((row, at) => !follows(signer, row, events[at - 1]?.hmac ?? start.hmac));
    const sound = broken < 0 ? events : events.slice(0, broken);
    const last = sound.at(-1);
    if (!last) continue;
    const moved = { hmac: last.hmac, pruned: start.pruned + sound.length };
    const sealed = { ...moved, seal: sealOf(signer, workspace_id, moved) };
    await sql
      .insertInto("audit_starts")
      .values({ workspace_id, ...sealed })
      .onConflict((row) => row.column("workspace_id").doUpdateSet(sealed))
      .execute();
    const gone = sound.map(({ seq }) => seq);
    await sql.deleteFrom("audit").where("seq", "in", gone).execute();
  }
}
