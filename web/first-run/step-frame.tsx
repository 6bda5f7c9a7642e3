import { Check } from "lucide-react";
import type { ReactNode } from "react";
import { Brand } from "../design/avatar.tsx";
import { ThemeButton } from "../design/theme.tsx";

const STEPS = ["Sign in", "Model", "Team", "First task"] as const;

interface Props {
  /** Left out at sign-in, where it is not yet known whether this is a first run. */
  step?: (typeof STEPS)[number];
  title: string;
  lead: string;
  children: ReactNode;
  footer?: ReactNode;
}

export function StepFrame({ step, title, lead, children, footer }: Props): ReactNode {
  const reached = step ? STEPS.indexOf(step) : 0;
  return (
    <div className="welcome">
      <header className="row">
        <Brand />
        <span className="grow" />
        <ThemeButton />
      </header>
      <main className="stack" data-step={step}>
        {step && (
          <ol className="progress" aria-label="Steps">
            {STEPS.map((name, index) => (
              <li key={name} aria-current={name === step ? "step" : undefined} data-done={index < reached}>
                <span className="progress-mark">{index < reached ? <Check /> : index + 1}</span>
                <span className="progress-name">{name}</span>
              </li>
            ))}
          </ol>
        )}
        <div className="welcome-card stack">
          <div>
            <h1>{title}</h1>
            <p className="welcome-lead">{lead}</p>
          </div>
          {children}
        </div>
        {footer && <div className="row welcome-foot">{footer}</div>}
      </main>
    </div>
  );
}
