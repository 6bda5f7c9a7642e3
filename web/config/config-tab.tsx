import type { ReactNode } from "react";

export function ConfigTab(_: { id: string }): ReactNode {
  return null;
}
