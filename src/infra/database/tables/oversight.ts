import type { Generated } from "kysely";
import type { Approval } from "../../../protocol/approval.ts";

export interface OversightTables {
  audit: {
    seq: Generated<number>;
    id: string;
    timestamp: string;
    /** The workspace. */
    agent_id: string;
    session_id: string;
    operation: "task_start" | "llm_call" | "tool_call" | "task_end";
    input_hash: string | null;
    output_hash: string | null;
    model_used: string | null;
    human_oversight_flag: 0 | 1;
    risk_flag: 0 | 1;
    prev_hmac: string | null;
    hmac: string;
  };
  /** The last event of each chain. */
  audit_ends: { workspace_id: string; hmac: string; seal: string };
  /** The last pruned event of each chain, and how many are pruned. */
  audit_starts: { workspace_id: string; hmac: string; pruned: number; seal: string };
  approvals: {
    seq: Generated<number>;
    id: string;
    workspace_id: string;
    task_id: string | null;
    /** Makes an agent's request safe to repeat. */
    request_key: string | null;
    action: string;
    reason: string;
    context: string | null;
    status: Approval["status"];
    decided_by: string | null;
    decided_at: string | null;
    created_at: string;
  };
}
