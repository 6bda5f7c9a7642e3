import { Check } from "lucide-react";
import type { ReactNode } from "react";
import { Brand } from "../design/brand.tsx";
import { ThemeButton } from "../design/theme.tsx";
import { OrgSwitcher } from "../hosted/org-switcher.tsx";
import { useModelSetup } from "../models/queries.ts";

const STEPS = ["Sign in", "Model", "Team", "First task"] as const;

type Step = (typeof STEPS)[number];

function Progress({ step }: { step: Step }): ReactNode {
  const hasModel = useModelSetup()?.serving !== undefined;
  return (
    <ol className="progress" aria-label="Steps">
      {STEPS.map((name, index) => {
        const done = index < STEPS.indexOf(step) && (name !== "Model" || hasModel);
        return (
          <li key={name} aria-current={name === step ? "step" : undefined} data-done={done}>
            <span className="progress-mark">{done ? <Check /> : index + 1}</span>
            <span className="progress-name">{name}</span>
          </li>
        );
      })}
    </ol>
  );
}

interface Props {
  /** Left out at sign-in, where it is not yet known whether this is a first run. */
  step?: Step;
  title: string;
  lead: string;
  children: ReactNode;
  footer?: ReactNode;
}

export function StepFrame({ step, title, lead, children, footer }: Props): ReactNode {
  return (
    <div className="welcome">
      <header className="row">
        <Brand />
        {step && <OrgSwitcher />}
        <span className="grow" />
        <ThemeButton />
      </header>
      <main className="stack" data-step={step}>
        {step && <Progress step={step} />}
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
