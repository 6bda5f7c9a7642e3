import type { ReactNode } from "react";
import { Page } from "../design/page.tsx";

export function AuditView(): ReactNode {
  return <Page title="Audit" />;
}
