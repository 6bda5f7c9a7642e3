import { ArrowUp, Square } from "lucide-react";
import { type KeyboardEvent, type ReactNode, useRef } from "react";
import { Button, IconButton } from "../design/button.tsx";
import { Form } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { recall, useRemembered } from "../state/remembered.ts";
import type { Sending } from "./send.ts";

interface Props {
  workspaceId: string;
  name: string;
  sending: Sending;
  /** False until it is known which conversation a message would join. */
  ready?: boolean;
  /** Given while there is work to stop. */
  stop?(): void;
}

/** The text stays, through a refusal or a reload, until the server has accepted it. */
export function Composer({ workspaceId, name, sending, ready = true, stop }: Props): ReactNode {
  const key = `draft:${workspaceId}`;
  const [draft, setDraft] = useRemembered(key, "");
  const input = useRef<HTMLTextAreaElement>(null);

  function submit(): void {
    if (!ready || !draft.trim() || sending.isPending) return;
    input.current?.focus();
    sending.mutateAsync(draft.trim()).then(
      () => {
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

  return (
    <Form onSubmit={submit}>
      <Failure error={sending.error} />
      <div className="composer">
        <textarea
          ref={input}
          // biome-ignore lint/a11y/noAutofocus: it appears because the user chose to talk to this agent
          autoFocus={matchMedia("(pointer: fine)").matches}
          rows={2}
          aria-label={`Message ${name}`}
          placeholder={`Message ${name}…`}
          value={draft}
          onChange={(event) => setDraft(event.target.value)}
          onKeyDown={onKeyDown}
        />
        <div className="row end">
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
            disabled={!ready || !draft.trim()}
          />
        </div>
      </div>
    </Form>
  );
}
