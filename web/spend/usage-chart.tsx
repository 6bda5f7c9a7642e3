import type { ReactNode } from "react";

export function UsageChart(_props: { id: string }): ReactNode {
  return null;
}
