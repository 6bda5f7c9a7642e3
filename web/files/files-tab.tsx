import type { ReactNode } from "react";

export function FilesTab(_: { id: string }): ReactNode {
  return null;
}
