import type { ReactNode } from "react";
import type { Approval } from "../../src/protocol/approval.ts";

export function ApprovalCard(_props: { approval: Approval }): ReactNode {
  return null;
}
