import type { ReactNode } from "react";

export function TerminalTab(_: { id: string }): ReactNode {
  return null;
}
