import { Braces, Pencil, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { MemoryEntry } from "../../src/protocol/memory.ts";
import { ApiError } from "../api/request.ts";
import { ask, server } from "../api/server.ts";
import { Button, IconButton } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { Value } from "../design/excerpt.tsx";
import { TextArea, TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Empty } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { SearchBox } from "../design/search-box.tsx";
import { RelativeTime } from "../design/time.tsx";
import { refresh } from "../state/queries.ts";
import { changesList, useLiveQuery } from "../views/live-query.ts";
import { readValue } from "./entry-value.ts";

const MOST_SHOWN = 200;

function minutesLeft(entry?: MemoryEntry): string {
  return entry?.expires_at ? String(Math.max(1, Math.ceil((Date.parse(entry.expires_at) - Date.now()) / 60_000))) : "";
}

function EntryDialog({ id, entry }: { id: string; entry?: MemoryEntry }): ReactNode {
  const [clash, setClash] = useState<{ key: string; version: number }>();
  const draft = useDraft({
    initial: {
      key: entry?.key ?? "",
      value: entry ? JSON.stringify(entry.value, null, 2) : "",
      minutes: minutesLeft(entry),
    },
    named: { key: /^key/, value: /^the value/, minutes: /ttl_seconds/ },
    async save({ key, value, minutes }) {
      const if_match_version = clash?.key === key ? clash.version : (entry?.version ?? 0);
      const fields = {
        key,
        value: readValue(value),
        ttl_seconds: minutes ? Number(minutes) * 60 : null,
        if_match_version,
      };
      try {
        await ask(server.workspaces({ id }).memory.post(fields));
      } catch (error) {
        if (!(error instanceof ApiError) || error.status !== 409) throw error;
        setClash({ key, version: Number(error.body.current_version ?? 0) });
        const cause = entry ? "This entry has changed since you opened it" : "There is an entry with this key already";
        throw new Error(`${cause}. Overwrite it, or cancel to see what it holds.`);
      } finally {
        await refresh("entries", id);
      }
    },
  });
  const action = clash?.key === draft.values.key ? "Overwrite" : "Save";
  return (
    <FormDialog title={entry ? `Edit ${entry.key}` : "Add an entry"} action={action} draft={draft}>
      {!entry && <TextField label="Key" required {...draft.bind("key")} />}
      <TextArea
        label="Value"
        required
        className="mono"
        rows={6}
        spellCheck={false}
        hint="JSON, or plain text."
        {...draft.bind("value")}
      />
      <TextField label="Expires in minutes" type="number" min={1} placeholder="Never" {...draft.bind("minutes")} />
    </FormDialog>
  );
}

function EntryRow({ id, entry }: { id: string; entry: MemoryEntry }): ReactNode {
  const { key, expires_at } = entry;
  const remove = () => ask(server.workspaces({ id }).memory({ key }).delete()).then(() => refresh("entries", id));
  const detail = (
    <>
      Version {entry.version} · <RelativeTime at={entry.updated_at} />
      {expires_at && " · expires "}
      {expires_at && <RelativeTime at={expires_at} />}
    </>
  );
  const actions = (
    <>
      <IconButton
        compact
        icon={Pencil}
        label={`Edit ${key}`}
        onClick={() => openDialog(<EntryDialog id={id} entry={entry} />)}
      />
      <RemoveButton name={key} remove={remove}>
        Its value cannot be brought back.
      </RemoveButton>
    </>
  );
  return (
    <Row title={key} detail={detail} actions={actions}>
      <Value value={entry.value} />
    </Row>
  );
}

export function Entries({ id }: { id: string }): ReactNode {
  const [text, setText] = useState("");
  const query = useLiveQuery(
    ["entries", id],
    () => ask(server.workspaces({ id }).memory.get()),
    changesList("memory", id),
  );
  const found = query.data?.filter(({ key }) => key.toLowerCase().includes(text.trim().toLowerCase())) ?? [];
  return (
    <>
      <div className="row">
        <SearchBox label="Find a key" value={text} onValue={setText} />
        <Button icon={Plus} onClick={() => openDialog(<EntryDialog id={id} />)}>
          Add entry
        </Button>
      </div>
      <Loaded query={query} what="the entries">
        {(all) =>
          found.length > 0 ? (
            <List label="Entries">
              {found.slice(0, MOST_SHOWN).map((entry) => (
                <EntryRow key={entry.key} id={id} entry={entry} />
              ))}
            </List>
          ) : (
            <Empty icon={Braces} title={all.length > 0 ? "No key matches" : "No entries yet"}>
              {all.length > 0 ? "Try a shorter part of it." : "Add a value that the agent can look up by its key."}
            </Empty>
          )
        }
      </Loaded>
      {found.length > MOST_SHOWN && (
        <p className="faint small">These are the first {MOST_SHOWN}. Type a key to find others.</p>
      )}
    </>
  );
}
