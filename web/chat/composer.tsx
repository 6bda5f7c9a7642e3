import { ArrowUp, Paperclip, Square } from "lucide-react";
import { type ClipboardEvent, type KeyboardEvent, type ReactNode, useRef } from "react";
import { Button, IconButton } from "../design/button.tsx";
import { Form } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { pickFiles } from "../files/picking.ts";
import { recall, useRemembered } from "../state/remembered.ts";
import { shortName } from "../workspaces/short-names.ts";
import { Staged } from "./attachments.tsx";
import type { Sending } from "./send.ts";
import { attach, detach, useStaged } from "./staged.ts";

interface Props {
  workspaceId: string;
  name: string;
  sending: Sending;
  /** False until it is known which conversation a message would join. */
  ready?: boolean;
  /** Given while there is work to stop. */
  stop?(): void;
  /** More buttons. */
  children?: ReactNode;
}

/** The text and files stay until the server has accepted them; the text also through a reload. */
export function Composer({ workspaceId, name, sending, ready = true, stop, children }: Props): ReactNode {
  const key = `draft:${workspaceId}`;
  const [draft, setDraft] = useRemembered(key, "");
  const input = useRef<HTMLTextAreaElement>(null);
  const { files, reading, error } = useStaged(workspaceId);
  const sendable = ready && reading === 0 && (draft.trim() !== "" || files.length > 0);

  function submit(): void {
    if (!sendable || sending.isPending) return;
    input.current?.focus();
    sending.mutateAsync({ text: draft.trim(), files }).then(
      () => {
        detach(workspaceId, files);
        const now = input.current?.value ?? recall(key, "");
        setDraft(now.startsWith(draft) ? now.slice(draft.length) : now);
      },
      // Shown from `sending.error`.
      () => {},
    );
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== "Enter" || event.shiftKey || event.nativeEvent.isComposing) return;
    event.preventDefault();
    submit();
  }

  function onPicked(picked: File[]): void {
    input.current?.focus();
    void attach(workspaceId, picked);
  }

  function onPaste(event: ClipboardEvent): void {
    const { files: pasted, types } = event.clipboardData;
    // Office programs put a picture of the copied text beside it.
    if (pasted.length === 0 || (types.includes("text/plain") && types.includes("text/html"))) return;
    event.preventDefault();
    void attach(workspaceId, [...pasted]);
  }

  return (
    <Form onSubmit={submit}>
      <Failure error={error ?? sending.error} />
      <div className="composer">
        <Staged files={files} remove={(file) => detach(workspaceId, [file])} />
        <textarea
          ref={input}
          // biome-ignore lint/a11y/noAutofocus: it appears because the user chose to talk to this agent
          autoFocus={matchMedia("(pointer: fine)").matches}
          rows={2}
          aria-label={`Message ${name}`}
          placeholder={`Message ${shortName({ name }).replace(/…$/, "")}…`}
          value={draft}
          onChange={(event) => setDraft(event.target.value)}
          onKeyDown={onKeyDown}
          onPaste={onPaste}
        />
        <div className="row end">
          <IconButton icon={Paperclip} label="Attach files" busy={reading > 0} onClick={() => pickFiles(onPicked)} />
          {children}
          <span className="composer-hint grow truncate faint small">Enter to send, Shift+Enter for a new line</span>
          {stop && (
            <Button className="composer-stop" icon={Square} onClick={stop}>
              Stop
            </Button>
          )}
          <IconButton
            type="submit"
            variant="primary"
            icon={ArrowUp}
            label="Send"
            busy={sending.isPending}
            disabled={!sendable}
          />
        </div>
      </div>
    </Form>
  );
}
