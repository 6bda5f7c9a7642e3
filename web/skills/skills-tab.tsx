import type { ReactNode } from "react";

export function SkillsTab(_: { id: string }): ReactNode {
  return null;
}
