import type { ReactNode } from "react";

export function DetailsTab(_: { id: string }): ReactNode {
  return null;
}
