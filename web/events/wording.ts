import type { EventName } from "../../src/protocol/events.ts";
import { isObject } from "../../src/protocol/values.ts";
import type { Tone } from "../design/notice.tsx";

const WORDING: Partial<Record<string, [words: string, tone?: Tone]>> = {
  WORKSPACE_PROVISIONING: ["Starting"],
  WORKSPACE_AWAITING_AGENT: ["Awaiting its agent"],
  WORKSPACE_ONLINE: ["Came online", "good"],
  WORKSPACE_OFFLINE: ["Went offline", "warn"],
  WORKSPACE_DEGRADED: ["Degraded", "warn"],
  WORKSPACE_PROVISION_FAILED: ["Failed to start", "bad"],
  WORKSPACE_PAUSED: ["Paused"],
  WORKSPACE_HIBERNATED: ["Fell asleep"],
  WORKSPACE_REMOVED: ["Deleted"],
  DELEGATION_SENT: ["Delegated", "accent"],
  DELEGATION_COMPLETE: ["Delegation answered", "good"],
  DELEGATION_FAILED: ["Delegation failed", "bad"],
  APPROVAL_REQUESTED: ["Asked for approval", "warn"],
  APPROVAL_ESCALATED: ["A member asked for approval", "warn"],
  APPROVAL_APPROVED: ["Approved", "good"],
  APPROVAL_DENIED: ["Denied", "bad"],
  BUDGET_WARNING: ["Near its budget", "warn"],
  BUDGET_EXCEEDED: ["Over its budget", "bad"],
  CRON_EXECUTED: ["Schedule ran"],
  CRON_SKIPPED: ["Schedule skipped", "warn"],
} satisfies Partial<Record<EventName, [string, Tone?]>>;

/** The most telling field comes first. */
const TELLING = [
  "error",
  "sample_error",
  "action",
  "schedule_name",
  "task_preview",
  "response_preview",
  "decided_by",
  "model",
  "channel_type",
  "status",
];

export function describeEvent(name: string, payload: unknown): { words: string; tone: Tone; gist: string } {
  const [words = name.charAt(0) + name.slice(1).toLowerCase().replaceAll("_", " "), tone = "neutral"] =
    WORDING[name] ?? [];
  const fields = isObject(payload) ? payload : {};
  const gist = TELLING.map((field) => fields[field]).find((value) => typeof value === "string");
  return { words, tone, gist: gist ?? "" };
}
