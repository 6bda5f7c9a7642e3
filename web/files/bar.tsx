import { ChevronRight, Download } from "lucide-react";
import { Fragment, type ReactNode } from "react";
import { RemoveButton } from "../design/remove-button.tsx";
import { readAgain } from "../panel/reads.ts";
import { placeHref } from "./address.ts";
import { deletePath, downloadHref, type Place } from "./store.ts";

interface Props {
  id: string;
  place: Place;
}

/** The way from the root to here, with what can be done here. */
export function Bar({ id, place: { root, path }, children }: Props & { children: ReactNode }): ReactNode {
  const names = [root, ...path.split("/").filter(Boolean)];
  return (
    <div className="row panel-bar">
      <nav className="grow crumbs" aria-label="Path">
        {names.slice(0, -1).map((name, depth) => {
          const href = placeHref(id, { root, path: names.slice(1, depth + 1).join("/") }, true);
          return (
            <Fragment key={href}>
              <a className="truncate" href={href} title={name}>
                {name}
              </a>
              <ChevronRight />
            </Fragment>
          );
        })}
        <strong className="truncate" title={names.at(-1)}>
          {names.at(-1)}
        </strong>
      </nav>
      <div className="row row-actions">{children}</div>
    </div>
  );
}

export function DownloadLink({ id, place: { root, path } }: Props): ReactNode {
  const label = `Download ${path}`;
  return (
    <a
      className="button quiet square compact"
      href={downloadHref(id, `${root}/${path}`)}
      download
      aria-label={label}
      title={label}
    >
      <Download />
    </a>
  );
}

export function DeleteButton({ id, place: { path }, dir }: Props & { dir?: boolean }): ReactNode {
  return (
    <RemoveButton name={path} remove={() => deletePath(id, path).then(() => readAgain(id))}>
      It is deleted for good{dir && ", with all that is in it"}.
    </RemoveButton>
  );
}
