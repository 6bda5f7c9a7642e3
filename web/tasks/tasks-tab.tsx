import type { ReactNode } from "react";

export function TasksTab(_props: { id: string }): ReactNode {
  return null;
}
