import type { ReactNode } from "react";
import { Page } from "../design/page.tsx";

export function ApprovalsView(): ReactNode {
  return <Page title="Approvals" />;
}
