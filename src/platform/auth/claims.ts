import { prepared } from "../../infra/database/prepared.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Approvals } from "../approvals/approvals.ts";
import type { Tasks } from "../delivery/tasks.ts";

const endClaim = prepared((sql, { id }: { id: string }) =>
  sql.updateTable("workspaces").set({ unclaimed: 0 }).where("id", "=", id).where("unclaimed", "=", 1),
);

/**
 * An admin can speak as a workspace that is still unclaimed. Its peer or lead then learns the id, which is all that a
 * claim takes, so the same write ends the claim. The workspace's token still works.
 */
export function endClaimsOfSpeakers({ tasks, approvals }: { tasks: Tasks; approvals: Approvals }): void {
  tasks.store.within(({ sql }, { source }, isNew) =>
    isNew && isUuid(source) ? endClaim(sql, { id: source }).then(() => {}) : undefined,
  );
  approvals.within(async ({ sql }, { workspace_id }) => void (await endClaim(sql, { id: workspace_id })));
}
