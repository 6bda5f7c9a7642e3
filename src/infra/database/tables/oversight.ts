import type { Generated } from "kysely";
import type { Approval } from "../../../protocol/approval.ts";

export interface OversightTables {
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
