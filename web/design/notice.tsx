import { CircleAlert, CircleCheck, Info, LoaderCircle, type LucideIcon, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "./button.tsx";
import { sentence } from "./format.ts";

export type Tone = "neutral" | "accent" | "good" | "warn" | "bad";

const ICONS = { neutral: Info, accent: Info, good: CircleCheck, warn: TriangleAlert, bad: CircleAlert };

interface Content {
  children?: ReactNode;
  actions?: ReactNode;
}

export function Notice({ tone, children, actions }: Content & { tone: Tone }): ReactNode {
  const Icon = ICONS[tone];
  return (
    <div className="notice" data-tone={tone} role={tone === "bad" ? "alert" : "status"}>
      <Icon />
      <div className="stack tight grow">
        <div>{children}</div>
        {actions && <div className="row wrap">{actions}</div>}
      </div>
    </div>
  );
}

/** The server puts commands between backticks. */
export function Reason({ text }: { text: string }): ReactNode {
  const parts = sentence(text).split(/`([^`]+)`/);
  return parts.map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part));
}

/** The server's reason for a refusal; nothing while there is none. */
export function Failure({ error, retry }: { error: Error | null | undefined; retry?(): unknown }): ReactNode {
  if (!error) return null;
  const again = retry && (
    <Button compact onClick={() => retry()}>
      Try again
    </Button>
  );
  return (
    <Notice tone="bad" actions={again}>
      <Reason text={error.message} />
    </Notice>
  );
}

export function Empty({
  icon: Icon,
  title,
  children,
  actions,
}: Content & { icon: LucideIcon; title: string }): ReactNode {
  return (
    <div className="placeholder">
      <Icon />
      <h2>{title}</h2>
      <p>{children}</p>
      {actions && <div className="row">{actions}</div>}
    </div>
  );
}

export function Loading({ children }: { children: string }): ReactNode {
  return (
    <div className="placeholder" role="status">
      <LoaderCircle className="spin" />
      {children}
    </div>
  );
}
