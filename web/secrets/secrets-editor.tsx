import type { ReactNode } from "react";

export function SecretsEditor(_props: { id?: string }): ReactNode {
  return null;
}
