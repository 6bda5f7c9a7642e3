import { dig, truncate } from "../../protocol/values.ts";

const HARMLESS: ReadonlySet<unknown> = new Set(["success", "skipped", "neutral"]);

export type Effect =
  | { kind: "trigger"; phrases: string[] }
  /** Messages of one `thread` are one conversation. */
  | { kind: "forward"; text: string; metadata: Record<string, unknown>; thread?: string }
  | { kind: "ignore"; reason: string };

/** What one of GitHub's events asks for. The payload may have any shape. */
export function effectOf(event: string, payload: unknown): Effect {
  const action = field(payload, "action");
  const what = `${event} ${action}`.trim();
  switch (what) {
    case "issues opened":
      return { kind: "trigger", phrases: ["pick-up-work"] };
    case "pull_request_review submitted":
      return { kind: "trigger", phrases: ["pr review", "security review"] };
    case "issue_comment created":
      return comment(payload, "issue", "issue_number");
    case "pull_request_review_comment created":
      return comment(payload, "pull_request", "pull_request_num");
    case "workflow_run completed":
      return workflowRun(payload);
    default:
      return { kind: "ignore", reason: `nothing is done on ${JSON.stringify(truncate(what, 100))}` };
  }
}

export function originOf(payload: unknown): { action: string; repository: string; sender: string } {
  return {
    action: String(field(payload, "action")),
    repository: String(field(payload, "repository", "full_name")),
    sender: String(field(payload, "sender", "login")),
  };
}

/** Our runtimes show a model no metadata, so the text says where the comment is from. */
function comment(payload: unknown, subject: string, numberKey: string): Effect {
  const { repository, sender } = originOf(payload);
  const number = field(payload, subject, "number");
  const comment_url = field(payload, "comment", "html_url");
  const heading = `GitHub comment by ${sender} on ${repository}#${number} (${comment_url}):`;
  const text = `${heading}\n\n${field(payload, "comment", "body")}`;
  const thread = truncate(`github:${repository}#${number}`, 200);
  return { kind: "forward", text, thread, metadata: { [numberKey]: number, comment_url } };
}

function workflowRun(payload: unknown): Effect {
  const of = (key: string): string | number => field(payload, "workflow_run", key);
  const conclusion = of("conclusion");
  if (HARMLESS.has(conclusion)) return { kind: "ignore", reason: `the workflow run ended as ${conclusion}` };
  const metadata = {
    workflow_name: of("name"),
    run_id: of("id"),
    run_number: of("run_number"),
    conclusion,
    head_branch: of("head_branch"),
    head_sha: of("head_sha"),
    run_url: of("html_url"),
    trigger_event: of("event"),
  };
  const text = [
    `The GitHub workflow ${of("name")} of ${originOf(payload).repository} ended as ${conclusion}.`,
    `Run ${of("run_number")}, started by ${of("event")} on ${of("head_branch")} at ${of("head_sha")}.`,
    of("html_url"),
  ].join("\n");
  return { kind: "forward", text, metadata };
}

function field(payload: unknown, ...path: string[]): string | number {
  const value = dig(payload, ...path);
  return typeof value === "string" || typeof value === "number" ? value : "";
}
