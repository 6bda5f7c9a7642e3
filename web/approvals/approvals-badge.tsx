import type { ReactNode } from "react";
import { usePendingApprovals } from "./queries.ts";

export function ApprovalsBadge(): ReactNode {
  const waiting = usePendingApprovals().data?.length;
  if (!waiting) return null;
  return (
    <span className="waiting-count">
      {waiting > 99 ? "99+" : waiting}
      <span className="unseen"> waiting</span>
    </span>
  );
}
