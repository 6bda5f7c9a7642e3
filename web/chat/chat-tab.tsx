import { useMutation } from "@tanstack/react-query";
import { MessageSquare, SquarePen } from "lucide-react";
import { Fragment, type ReactNode, useEffect, useMemo, useState } from "react";
import { isFinal } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { ApprovalCard } from "../approvals/approval-card.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { Empty, Failure, Loading } from "../design/notice.tsx";
import { useStickToBottom } from "../design/stick-to-bottom.ts";
import { toastFailure } from "../design/toast.tsx";
import { useFileDrop } from "../files/drop.ts";
import { useRemembered } from "../state/remembered.ts";
import { useSelected, useStore } from "../state/store.ts";
import { fleet } from "../workspaces/fleet.ts";
import { shortName } from "../workspaces/short-names.ts";
import { Attachments } from "./attachments.tsx";
import { Composer } from "./composer.tsx";
import { createHistory } from "./history.ts";
import { Markdown } from "./markdown.tsx";
import { useNotes, useWaitingApprovals } from "./reads.ts";
import { useScrollback } from "./scrollback.ts";
import { randomId, useSend } from "./send.ts";
import { attach } from "./staged.ts";
import { currentConversation, type FreshStart, timelineOf } from "./timeline.ts";
import { AgentSays, Turn } from "./turn.tsx";

/** Give it a `key` of `id`: all its state belongs to one workspace. */
export function ChatTab({ id }: { id: string }): ReactNode {
  const name = useSelected(fleet, (all) => all.get(id)?.name ?? "");
  const [history] = useState(() => createHistory(id));
  useEffect(history.follow, []);
  const { tasks, loaded, cursor, error } = useStore(history.state);
  const notes = useNotes(id);
  const approvals = useWaitingApprovals(id, tasks);

  const [fresh, setFresh] = useRemembered<FreshStart | null>(`conversation:${id}`, null);
  const [showsEarlier, setShowsEarlier] = useState(false);
  const entries = useMemo(() => timelineOf(tasks, notes.data ?? [], !cursor), [tasks, notes.data, cursor]);
  const { contextId, start } = currentConversation(entries, fresh);
  const current = entries.slice(start);
  const shown = showsEarlier ? entries : current;
  const hidesSome = shown.length < entries.length;
  const hasMore = cursor !== null || notes.hasNextPage;
  const unfinished = entries.filter(({ task }) => task && !isFinal(task.state));

  const { scroller, stick } = useStickToBottom();
  const sending = useSend(id, contextId, (taskId) => {
    stick(true);
    void (taskId ? history.loadTree(taskId) : history.reload());
  });
  const stopping = useMutation({
    mutationFn: () =>
      Promise.all(unfinished.toReversed().map((task) => ask(server.tasks({ id: task.id }).cancel.post()))),
    onError: (refusal) => toastFailure("Could not stop", refusal),
  });
  const earlier = useMutation({
    async mutationFn() {
      stick(false);
      setShowsEarlier(true);
      if (!hidesSome)
        await Promise.all([history.loadEarlier(), notes.hasNextPage && notes.fetchNextPage({ cancelRefetch: false })]);
    },
  });
  const head = [loaded, hasMore || hidesSome, shown[0]?.id].join();
  const scrollback = useScrollback(
    head,
    () => hasMore && !hidesSome && !error && !earlier.isPending && earlier.mutate(),
  );
  const drop = useFileDrop("Drop to attach", (files) => attach(id, files));

  function startAfresh(): void {
    setFresh({ contextId: randomId(), after: entries.at(-1)?.created_at ?? "" });
    setShowsEarlier(false);
  }

  return (
    <div className="chat" {...drop}>
      <div
        ref={scroller}
        className="chat-scroller"
        role="log"
        aria-label="Conversation"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
        tabIndex={0}
        onScroll={scrollback.onScroll}
      >
        <div ref={scrollback.entries} className="chat-entries">
          {(hasMore || hidesSome) && (
            <Button compact variant="quiet" busy={earlier.isPending} onClick={() => earlier.mutate()}>
              Show earlier messages
            </Button>
          )}
          {!loaded && !error && <Loading>Loading the conversation…</Loading>}
          {loaded && shown.length + approvals.length === 0 && (
            <Empty icon={MessageSquare} title={`Give ${shortName({ name })} something to do`}>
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
                  {entry.note && <Markdown text={entry.note} />}
                  <Attachments id={id} files={entry.attachments} />
                </AgentSays>
              ),
            )}
          {showsEarlier && current.length === 0 && <p className="chat-divider">New conversation</p>}
          {approvals.map((approval) => (
            <ApprovalCard key={approval.id} approval={approval} />
          ))}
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
        >
          <IconButton icon={SquarePen} label="New conversation" disabled={current.length === 0} onClick={startAfresh} />
        </Composer>
      </div>
    </div>
  );
}
