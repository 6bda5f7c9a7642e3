import type { PlatformEvent } from "../../src/protocol/events.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";

const IDLE = { active_tasks: 0, current_task: "" };

/** What an event changes in its workspace, if anything. */
export function changesIn({ event, payload }: PlatformEvent): Partial<Workspace> | null {
  switch (event) {
    case "WORKSPACE_PROVISIONING":
      return { ...IDLE, status: "provisioning" };
    case "WORKSPACE_AWAITING_AGENT":
      return { ...IDLE, status: "awaiting_agent" };
    case "WORKSPACE_ONLINE":
      return { status: "online", ...(payload.agent_card && { agent_card: payload.agent_card }) };
    case "WORKSPACE_DEGRADED":
      return { status: "degraded", last_sample_error: payload.sample_error };
    case "WORKSPACE_OFFLINE":
      return { ...IDLE, status: "offline" };
    case "WORKSPACE_PROVISION_FAILED":
      return { ...IDLE, status: "failed", last_sample_error: payload.error };
    case "WORKSPACE_PAUSED":
      return { ...IDLE, status: "paused" };
    case "WORKSPACE_HIBERNATED":
      return { ...IDLE, status: "hibernated" };
    case "WORKSPACE_REMOVED":
      return { status: "removed" };
    case "WORKSPACE_HEARTBEAT":
      return { active_tasks: payload.active_tasks };
    case "WORKSPACE_UPDATED":
    case "TASK_UPDATED":
    case "AGENT_CARD_UPDATED":
      return payload;
    default:
      return null;
  }
}
