import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect } from "react";
import { Button } from "../design/button.tsx";
import { sentence } from "../design/format.ts";
import { Failure, Notice } from "../design/notice.tsx";
import { onDemand } from "../design/on-demand.tsx";
import { CONFIGS, type Place, readText, saveText } from "../files/store.ts";
import { useUnsaved } from "../state/unsaved.ts";
import type { CodeProps } from "./codemirror.tsx";
import { useKept } from "./draft.ts";
import { SaveBar } from "./draft-form.tsx";
import type { Fault } from "./faults.ts";

const Code = onDemand<CodeProps>(async () => (await import("./codemirror.tsx")).CodeMirror);

interface Edit {
  text: string;
  /** The file as it was when the editing began; null if there was none. */
  base: string | null;
}

const plain = (text: string | null): string => text?.replace(/\r\n?/g, "\n") ?? "";

function faultIn(error: Error | null, path: string): Fault | undefined {
  const [, file, line, cause] = /^(.+?), line (\d+): (.+)/s.exec(error?.message ?? "") ?? [];
  return file === path && cause ? { line: Number(line), cause: sentence(cause) } : undefined;
}

interface Props {
  id: string;
  place: Place;
  /** What the server holds now; null if there is no such file. */
  saved: string | null;
  /** Shown while it is empty. */
  hint?: string;
}

/** Give it a `key` of the place. It never writes over a change that the user has not been told of. */
export function FileEditor({ id, place, saved, hint }: Props): ReactNode {
  const [edit, change] = useKept<Edit | null>(`${id}${place.root}/${place.path}`, null);
  const dirty = edit !== null && edit.text !== plain(saved);
  useUnsaved(dirty);
  // Only now, since the editor would otherwise show the old text for a moment and lose its cursor.
  useEffect(() => {
    if (edit && !dirty) change(() => null);
  });

  const saving = useMutation({
    async mutationFn({ text, base }: Edit) {
      // A change that this brings to light reaches `saved`, and shows as a conflict.
      if ((await readText(id, place)) !== base) return false;
      const content = base?.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text;
      await saveText(id, place.path, content);
      change((now) => now && { ...now, base: content });
      return true;
    },
  });
  const conflict = dirty && edit.base !== saved && !saving.isPending;
  const refusal = dirty ? saving.error : null;
  const fault = faultIn(refusal, place.path);

  function save(): void {
    if (dirty && !conflict && !saving.isPending) saving.mutate(edit);
  }

  function discard(): void {
    change(() => null);
    saving.reset();
  }

  const choices = dirty && (
    <>
      <Button compact onClick={() => saving.mutate({ ...edit, base: saved })}>
        Save mine over it
      </Button>
      <Button compact onClick={discard}>
        Drop mine
      </Button>
    </>
  );
  return (
    <div className="file-editor">
      <Code
        name={place.path}
        value={edit?.text ?? plain(saved)}
        hint={hint}
        readOnly={place.root !== CONFIGS}
        fault={fault}
        onValue={(text) => change(() => ({ text, base: dirty ? edit.base : saved }))}
        onSave={save}
      />
      <div className="stack tight editor-foot">
        {fault ? (
          <p className="refusal small" role="alert">
            Not saved: see line {fault.line}.<span className="unseen"> {fault.cause}</span>
          </p>
        ) : (
          <Failure error={refusal} />
        )}
        {conflict ? (
          <Notice tone="warn" actions={choices}>
            This file was {saved === null ? "deleted" : "changed"} on the server while you edited it. Your text is
            above, and is not saved.
            {saved !== null && (
              <details>
                <summary>Show the server's version</summary>
                <pre>{saved}</pre>
              </details>
            )}
          </Notice>
        ) : (
          <SaveBar
            dirty={dirty}
            saving={{ ...saving, isSuccess: saving.data === true }}
            discard={discard}
            save={save}
          />
        )}
      </div>
    </div>
  );
}
