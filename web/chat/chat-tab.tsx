import { useMutation, useQuery } from "@tanstack/react-query";
import { MessageSquare, SquarePen } from "lucide-react";
import { Fragment, type ReactNode, useEffect, useMemo, useState } from "react";
import { isFinal } from "../../src/protocol/task-state.ts";
import { api } from "../api/api.ts";
import { Button } from "../design/button.tsx";
import { Empty, Failure, Loading } from "../design/notice.tsx";
import { useStickToBottom } from "../design/stick-to-bottom.ts";
import { toastFailure } from "../design/toast.tsx";
import { onEvent } from "../state/live.ts";
import { useRemembered } from "../state/remembered.ts";
import { useStore } from "../state/store.ts";
import { useWorkspace } from "../workspaces/fleet.ts";
import { Composer } from "./composer.tsx";
import { createHistory } from "./history.ts";
import { Markdown } from "./markdown.tsx";
import { randomId, useSend } from "./send.ts";
import { currentConversation, type FreshStart, timelineOf } from "./timeline.ts";
import { AgentSays, Turn } from "./turn.tsx";

/** Give it a `key` of `id`: all its state belongs to one workspace. */
export function ChatTab({ id }: { id: string }): ReactNode {
  const name = useWorkspace(id)?.name ?? "";
  const [history] = useState(() => createHistory(id));
  useEffect(history.follow, []);
  const { tasks, loaded, cursor, error } = useStore(history.state);
  const notes = useQuery({ queryKey: ["notes", id], queryFn: () => api.notes(id) });
  useEffect(
    () => onEvent(({ event, workspace_id }) => event === "AGENT_MESSAGE" && workspace_id === id && notes.refetch()),
    [id, notes.refetch],
  );

  const [fresh, setFresh] = useRemembered<FreshStart | null>(`conversation:${id}`, null);
  const [showsEarlier, setShowsEarlier] = useState(false);
  const entries = useMemo(() => timelineOf(tasks, notes.data ?? [], !cursor), [tasks, notes.data, cursor]);
  const { contextId, start } = currentConversation(entries, fresh);
  const current = entries.slice(start);
  const shown = showsEarlier ? entries : current;
  const unfinished = entries.filter(({ task }) => task && !isFinal(task.state));

  const { scroller, stick } = useStickToBottom();
  const sending = useSend(id, contextId, (taskId) => {
    stick(true);
    void (taskId ? history.loadTree(taskId) : history.reload());
  });
  const stopping = useMutation({
    mutationFn: () => Promise.all(unfinished.toReversed().map((entry) => api.cancelTask(entry.id))),
    onError: (refusal) => toastFailure("Could not stop", refusal),
  });
  const earlier = useMutation({
    async mutationFn() {
      stick(false);
      if (shown.length === entries.length) await history.loadEarlier();
      setShowsEarlier(true);
    },
  });

  function startAfresh(): void {
    setFresh({ contextId: randomId(), after: entries.at(-1)?.created_at ?? "" });
    setShowsEarlier(false);
  }

  return (
    <div className="chat">
      <div className="row chat-bar">
        <h3 className="grow">Chat</h3>
        <Button compact variant="quiet" icon={SquarePen} disabled={current.length === 0} onClick={startAfresh}>
          New conversation
        </Button>
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <div ref={scroller} className="chat-scroller" role="log" aria-label="Conversation" tabIndex={0}>
        <div className="chat-entries">
          {(cursor || shown.length < entries.length) && (
            <Button compact variant="quiet" busy={earlier.isPending} onClick={() => earlier.mutate()}>
              Show earlier messages
            </Button>
          )}
          {!loaded && !error && <Loading>Loading the conversation…</Loading>}
          {loaded && shown.length === 0 && (
            <Empty icon={MessageSquare} title={`Give ${name} something to do`}>
              Write what you need below. You will see each tool it uses and each colleague it asks.
            </Empty>
          )}
          {loaded &&
            shown.map((entry, index) =>
              entry.task ? (
                <Fragment key={entry.id}>
                  {entry.opensConversation && index > 0 && <p className="chat-divider">New conversation</p>}
                  <Turn task={entry.task} name={name} resend={sending.mutate} />
                </Fragment>
              ) : (
                <AgentSays key={entry.id} name={name} at={entry.created_at}>
                  <Markdown text={entry.note} />
                </AgentSays>
              ),
            )}
          {showsEarlier && current.length === 0 && <p className="chat-divider">New conversation</p>}
          <Failure error={error ?? notes.error} retry={() => Promise.all([history.reload(), notes.refetch()])} />
        </div>
      </div>
      <div className="chat-foot">
        <Composer
          workspaceId={id}
          name={name}
          sending={sending}
          ready={loaded}
          stop={unfinished.length > 0 ? () => stopping.mutate() : undefined}
        />
      </div>
    </div>
  );
}
