import type { ReactNode } from "react";
import type { Tone } from "./notice.tsx";

export function Badge({ tone = "neutral", children }: { tone?: Tone | "remote"; children: ReactNode }): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      {children}
    </span>
  );
}
