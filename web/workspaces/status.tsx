import type { ReactNode } from "react";
import type { Workspace, WorkspaceStatus } from "../../src/protocol/workspace.ts";
import { Badge } from "../design/badge.tsx";
import { sentence } from "../design/format.ts";
import type { Tone } from "../design/notice.tsx";

const STATUSES: Record<WorkspaceStatus | "working", [word: string, tone: Tone]> = {
  provisioning: ["Starting", "warn"],
  awaiting_agent: ["Awaiting agent", "warn"],
  online: ["Online", "good"],
  working: ["Working", "accent"],
  degraded: ["Degraded", "warn"],
  offline: ["Offline", "neutral"],
  failed: ["Failed", "bad"],
  paused: ["Paused", "neutral"],
  hibernated: ["Asleep", "neutral"],
  removed: ["Deleted", "neutral"],
};

export function isRemote(workspace: Workspace): boolean {
  return workspace.effective_runtime === "external";
}

export function isServing({ status }: Workspace): boolean {
  return status === "online" || status === "degraded";
}

/** The cause of a failure, without the end of the log that may follow it. */
export function troubleOf({ last_sample_error }: Workspace): string {
  return sentence(last_sample_error.split("\n\n", 1).join());
}

export function Status({ workspace: { status, active_tasks } }: { workspace: Workspace }): ReactNode {
  const working = status === "online" && active_tasks > 0;
  const [word, tone] = STATUSES[working ? "working" : status];
  return (
    <span className="status" data-tone={tone} data-busy={working || status === "provisioning"}>
      {word}
      {active_tasks > 1 && ` · ${active_tasks} tasks`}
    </span>
  );
}

export function RemoteBadge(): ReactNode {
  return <Badge tone="remote">REMOTE</Badge>;
}
