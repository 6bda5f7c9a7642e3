import type { ReactNode } from "react";

export function OrgSwitcher(): ReactNode {
  return null;
}
