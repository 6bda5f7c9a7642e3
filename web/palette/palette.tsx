import { Command } from "cmdk";
import { Search } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { flushSync } from "react-dom";
import { closeDialog } from "../design/dialog.tsx";
import { showModal } from "../shell/show-modal.ts";
import { allEntries, type Entry } from "./entries.tsx";
import { search } from "./search.ts";

const MOST_WORKSPACES = { browsing: 5, searching: 40 };
const LABEL = "Find a workspace or an action";

function choose({ run }: Entry): void {
  // Closed first, so that the focus is back where it was before the action moves it.
  flushSync(closeDialog);
  run();
}

export function Palette(): ReactNode {
  const [entries] = useState(allEntries);
  const [query, setQuery] = useState("");
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);
  const groups = Map.groupBy(search(entries, query), ({ group }) => group);
  groups.get("Workspaces")?.splice(MOST_WORKSPACES[query ? "searching" : "browsing"]);
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: Escape closes it too
    <dialog
      ref={showModal}
      className="dialog palette"
      aria-label="Search"
      onCancel={closeDialog}
      onClick={({ target, currentTarget }) => target === currentTarget && closeDialog()}
    >
      <Command label={LABEL} shouldFilter={false} vimBindings={false} loop>
        <div className="row palette-input">
          <Search />
          <Command.Input ref={input} placeholder={`${LABEL}…`} value={query} onValueChange={setQuery} />
        </div>
        {groups.size === 0 && (
          <p className="placeholder" role="status">
            Nothing matches. Try part of a name, a role or a skill.
          </p>
        )}
        <Command.List hidden={groups.size === 0}>
          {[...groups].map(([group, found]) => (
            <Command.Group key={group} heading={group}>
              {found.map((entry) => (
                <Command.Item key={entry.key} value={entry.key} className="menu-item" onSelect={() => choose(entry)}>
                  {entry.before}
                  <span className="truncate">{entry.label}</span>
                  <span className="grow truncate faint small">{entry.about}</span>
                  {entry.after}
                </Command.Item>
              ))}
            </Command.Group>
          ))}
        </Command.List>
      </Command>
    </dialog>
  );
}
