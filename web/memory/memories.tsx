import { Brain, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Memory, Scope } from "../../src/protocol/memory.ts";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Filter } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { Excerpt } from "../design/excerpt.tsx";
import { SelectField, TextArea, TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List } from "../design/list.tsx";
import { Empty } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { SearchBox } from "../design/search-box.tsx";
import { RelativeTime } from "../design/time.tsx";
import { refresh } from "../state/queries.ts";
import { useSettled } from "../state/settled.ts";
import { changesList, useLiveQuery } from "../views/live-query.ts";
import { Name } from "../views/names.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";

const MOST = 50;
const SCOPES: Record<Scope, { word: string; readers: string }> = {
  LOCAL: { word: "Private", readers: "Only this agent" },
  TEAM: { word: "Team", readers: "Its team" },
  GLOBAL: { word: "Global", readers: "Every agent" },
};
const CHOICES = [
  ["", "All its own"] as const,
  ...Object.entries(SCOPES).map(([scope, { word }]) => [scope, word] as const),
];

/** The server marks a global memory's source for agents. Here the row names it. */
const SOURCE_MARK = /^\[MEMORY id=\S+ scope=GLOBAL from=\S+\]: /;

function MemoryDialog({ id, scope, onAdded }: { id: string; scope: string; onAdded(): void }): ReactNode {
  const isRoot = !useWorkspace(id)?.parent_id;
  const open = Object.entries(SCOPES).filter(([name]) => isRoot || name !== "GLOBAL");
  const draft = useDraft({
    initial: { content: "", scope: open.some(([name]) => name === scope) ? scope : "LOCAL", namespace: "" },
    named: { content: /content/, scope: /scope|GLOBAL/, namespace: /namespace/ },
    async save({ namespace, ...memory }) {
      await ask(server.workspaces({ id }).memories.post({ ...memory, namespace: namespace.trim() || undefined }));
      onAdded();
      await refresh("memories");
    },
  });
  return (
    <FormDialog title="Add a memory" action="Add" draft={draft}>
      <TextArea
        label="What to remember"
        required
        hint="Keys and passwords in it are blanked out."
        {...draft.bind("content")}
      />
      <SelectField
        label="Who can recall it"
        hint={isRoot ? undefined : "Only a top-level workspace can write for every agent."}
        options={open.map(([name, { readers }]) => [name, readers])}
        {...draft.bind("scope")}
      />
      <TextField label="Tag" placeholder="general" {...draft.bind("namespace")} />
    </FormDialog>
  );
}

function MemoryRow({ memory, viewer }: { memory: Memory; viewer: string }): ReactNode {
  const { id: memoryId, workspace_id: author, scope, namespace, content } = memory;
  const tagged = namespace !== "general" && !namespace.startsWith("workspace:");
  const remove = () =>
    ask(server.workspaces({ id: author }).memories({ memoryId }).delete()).then(() => refresh("memories"));
  return (
    <li className="stack tight">
      <Excerpt text={scope === "GLOBAL" ? content.replace(SOURCE_MARK, "") : content} />
      <div className="row faint small">
        <Badge tone={scope === "LOCAL" ? "neutral" : "accent"}>{SCOPES[scope].word}</Badge>
        {tagged && <span className="truncate">#{namespace}</span>}
        {author !== viewer && (
          <span className="truncate">
            by <Name id={author} />
          </span>
        )}
        <span className="grow" />
        <RelativeTime at={memory.created_at} />
        <RemoveButton name="this memory" remove={remove}>
          No agent will be able to recall it again.
        </RemoveButton>
      </div>
    </li>
  );
}

export function Memories({ id }: { id: string }): ReactNode {
  const [typed, setTyped] = useState("");
  const [scope, setScope] = useState("");
  const q = useSettled(typed.trim());
  const query = useLiveQuery(
    ["memories", id, scope, q],
    () => ask(server.workspaces({ id }).memories.get({ query: { q, scope: scope || undefined } })),
    changesList("memories", scope === "TEAM" || scope === "GLOBAL" ? undefined : id),
  );
  function showAll(): void {
    setTyped("");
    setScope("");
  }
  return (
    <>
      <div className="row">
        <SearchBox label="Search" value={typed} onValue={setTyped} />
        <Filter label="Scope" value={scope} options={CHOICES} onValue={setScope} />
        <Button
          icon={Plus}
          aria-label="Add memory"
          onClick={() => openDialog(<MemoryDialog id={id} scope={scope} onAdded={showAll} />)}
        >
          Add
        </Button>
      </div>
      <Loaded query={query} what="the memories">
        {(memories) =>
          memories.length > 0 ? (
            <List label="Memories">
              {memories.map((memory) => (
                <MemoryRow key={memory.id} memory={memory} viewer={id} />
              ))}
            </List>
          ) : (
            <Empty icon={Brain} title={q ? "No memory matches" : "Nothing remembered yet"}>
              {q
                ? "Try other words, or another scope."
                : "Add a fact that it should know, or tell it in the chat to remember one."}
            </Empty>
          )
        }
      </Loaded>
      {query.data?.length === MOST && <p className="faint small">These are the first {MOST}. Search to find others.</p>}
    </>
  );
}
