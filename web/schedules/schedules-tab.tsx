import type { ReactNode } from "react";

export function SchedulesTab(_props: { id: string }): ReactNode {
  return null;
}
