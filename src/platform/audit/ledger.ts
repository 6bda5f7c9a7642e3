import { type Clock, timestamp } from "../../infra/clock.ts";
import { storable } from "../../infra/database/connections.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { columns, prepared } from "../../infra/database/prepared.ts";
import type { Operation, Signed, Signer } from "./chain.ts";

export interface Happening {
  workspaceId: string;
  /** The task that it is part of. */
  sessionId: string;
  operation: Operation;
  /** Only their hashes are kept. */
  input?: string | Uint8Array | null;
  output?: string | null;
  model?: string;
  overseen?: boolean;
  risky?: boolean;
}

/** Adds to a workspace's chain as part of the write. */
export type Append = (tx: Tx, happening: Happening) => void;

type Stored = Omit<Signed, "human_oversight_flag" | "risk_flag"> & {
  hmac: string;
  human_oversight_flag: 0 | 1;
  risk_flag: 0 | 1;
};

const endOf = prepared((sql, { id }: { id: string }) =>
  sql
    .selectFrom("workspaces")
    .leftJoin("audit_ends", "audit_ends.workspace_id", "workspaces.id")
    .select(["hmac", "seal"])
    .where("id", "=", id),
);

const insertEvent = prepared((sql, event: Stored) =>
  sql.insertInto("audit").values({
    ...columns(event, ["id", "timestamp", "agent_id", "session_id", "operation", "input_hash", "output_hash"]),
    ...columns(event, ["model_used", "human_oversight_flag", "risk_flag", "prev_hmac", "hmac"]),
  }),
);

const saveEnd = prepared((sql, end: { workspace_id: string; hmac: string; seal: string }) =>
  sql
    .insertInto("audit_ends")
    .values(columns(end, ["workspace_id", "hmac", "seal"]))
    .onConflict((row) => row.column("workspace_id").doUpdateSet(columns(end, ["hmac", "seal"]))),
);

const hashOf = (content: Happening["input"]): string | null =>
  content === undefined || content === null ? null : Bun.SHA256.hash(content, "hex");

export function createAppend({ clock, signer }: { clock: Clock; signer: Signer }): Append {
  async function extend(sql: Sql, agent_id: string, happenings: Happening[]): Promise<void> {
    const [end] = await endOf(sql, { id: agent_id });
    if (!end) return;
    // Going on from a forged end as if it were true would seal it.
    let prev_hmac = end.hmac === null || end.seal === signer.seal(agent_id, end.hmac) ? end.hmac : "broken";
    const time = `${timestamp(clock).slice(0, 19)}Z`;
    for (const { sessionId, operation, input, output, model, overseen = false, risky = false } of happenings) {
      const event: Signed = {
        id: Bun.randomUUIDv7(),
        timestamp: time,
        agent_id,
        session_id: sessionId,
        operation,
        input_hash: hashOf(input),
        output_hash: hashOf(output),
        model_used: storable(model ?? null) as string | null,
        human_oversight_flag: overseen,
        risk_flag: risky,
        prev_hmac,
      };
      prev_hmac = signer.sign(event);
      await insertEvent(sql, {
        ...event,
        hmac: prev_hmac,
        human_oversight_flag: overseen ? 1 : 0,
        risk_flag: risky ? 1 : 0,
      });
    }
    const hmac = prev_hmac ?? "";
    await saveEnd(sql, { workspace_id: agent_id, hmac, seal: signer.seal(agent_id, hmac) });
  }

  async function store(sql: Sql, happenings: Happening[]): Promise<void> {
    for (const [id, own] of Map.groupBy(happenings, ({ workspaceId }) => workspaceId)) await extend(sql, id, own);
  }

  return (tx, happening) => tx.collect(store, happening);
}
