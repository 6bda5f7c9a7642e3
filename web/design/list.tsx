import { ChevronRight } from "lucide-react";
import { type ReactNode, useState } from "react";

export function List({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <ul className="list" aria-label={label}>
      {children}
    </ul>
  );
}

interface RowProps {
  /** An icon or avatar. */
  lead?: ReactNode;
  title: ReactNode;
  /** Badges beside the title. */
  marks?: ReactNode;
  detail?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Row({ lead, title, marks, detail, actions, children }: RowProps): ReactNode {
  return (
    <li className="stack tight">
      <div className="row list-row">
        {lead}
        <div className="grow">
          <div className="row">
            <strong className="truncate" title={typeof title === "string" ? title : undefined}>
              {title}
            </strong>
            {marks}
          </div>
          {detail && <div className="faint small prose">{detail}</div>}
        </div>
        {actions && <div className="row row-actions">{actions}</div>}
      </div>
      {children}
    </li>
  );
}

/** A row that opens. What it hides is drawn only while it is open, and `summary` must hold no control. */
export function OpeningRow(props: { summary: ReactNode; startOpen?: boolean; children: ReactNode }): ReactNode {
  const [open, setOpen] = useState(props.startOpen ?? false);
  return (
    <li className="opening">
      <button type="button" className="row" aria-expanded={open} onClick={() => setOpen(!open)}>
        <ChevronRight className="chevron" />
        {props.summary}
      </button>
      {open && <div className="opened stack tight">{props.children}</div>}
    </li>
  );
}

/** Names and values. One whose value is empty is left out. */
export function Facts({ facts }: { facts: [name: string, value: ReactNode][] }): ReactNode {
  return (
    <dl className="facts">
      {facts.map(
        ([name, value]) =>
          (value || value === 0) && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

/** A row's subject and its gist: two columns, or two lines where there is little room. */
export function Gist({ who, children }: { who: string; children: ReactNode }): ReactNode {
  return (
    <span className="gist grow">
      <span className="who truncate" title={who}>
        {who}
      </span>
      <span className="truncate">{children}</span>
    </span>
  );
}
