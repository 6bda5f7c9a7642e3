import { useQuery } from "@tanstack/react-query";
import { ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { Dialog } from "../design/dialog.tsx";
import { Empty, Failure, Loading, Notice } from "../design/notice.tsx";
import { useStickToBottom } from "../design/stick-to-bottom.ts";
import { useWorkspace } from "./fleet.ts";
import { troubleOf } from "./status.tsx";

const REFRESH_MS = 2000;

function Output({ text }: { text: string }): ReactNode {
  const { scroller } = useStickToBottom();
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <section ref={scroller} className="logs" aria-label="Output" tabIndex={0}>
      <pre>{text}</pre>
    </section>
  );
}

export function LogsDialog({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);
  const { data, error, isPending, refetch } = useQuery({
    queryKey: ["console", id],
    queryFn: () => ask(server.workspaces({ id }).console.get()),
    refetchInterval: ({ state }) => !state.error && REFRESH_MS,
  });
  return (
    <Dialog wide title={`Logs of ${workspace?.name ?? "a deleted workspace"}`}>
      <div className="stack">
        {workspace?.status === "failed" && <Notice tone="bad">{troubleOf(workspace)}</Notice>}
        <Failure error={error} retry={refetch} />
        {isPending && <Loading>Reading the logs…</Loading>}
        {data?.output && <Output text={data.output} />}
        {data?.output === "" && (
          <Empty icon={ScrollText} title="No output yet">
            Lines appear here as the agent writes them.
          </Empty>
        )}
      </div>
    </Dialog>
  );
}
