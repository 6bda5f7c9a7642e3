import type { ReactNode } from "react";

export function MemoryTab(_props: { id: string }): ReactNode {
  return null;
}
