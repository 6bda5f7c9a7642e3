import type { UseQueryResult } from "@tanstack/react-query";
import { type ReactNode, useId } from "react";
import { Failure, Loading } from "./notice.tsx";

interface Headed {
  title: string;
  hint?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

/** A whole view. It fills its parent and scrolls by itself. */
export function Page({ title, hint, actions, children }: Headed): ReactNode {
  return (
    <div className="page">
      <div className="page-body stack">
        <header className="heading">
          <div className="grow">
            <h2>{title}</h2>
            {hint && <p className="faint">{hint}</p>}
          </div>
          {actions && <div className="row wrap">{actions}</div>}
        </header>
        {children}
      </div>
    </div>
  );
}

export function Section({ title, hint, actions, children }: Headed): ReactNode {
  const id = useId();
  return (
    <section className="section" aria-labelledby={id}>
      <div className="heading">
        <div className="grow">
          <h3 id={id}>{title}</h3>
          {hint && <p className="faint">{hint}</p>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

interface LoadedProps<Data> {
  query: Pick<UseQueryResult<Data>, "data" | "error"> & { refetch(): unknown };
  /** As in "Loading the schedules…". */
  what: string;
  children(data: Data): ReactNode;
}

/** A failed refresh leaves the last answer in place, so that a form below keeps what was typed. */
export function Loaded<Data>({ query: { data, error, refetch }, what, children }: LoadedProps<Data>): ReactNode {
  return (
    <>
      <Failure error={error} retry={refetch} />
      {data === undefined ? !error && <Loading>{`Loading ${what}…`}</Loading> : children(data)}
    </>
  );
}

/** Stands for a list that has no rows, where `Empty` would take too much room. */
export function NoRows({ children }: { children: ReactNode }): ReactNode {
  return <p className="no-rows">{children}</p>;
}
