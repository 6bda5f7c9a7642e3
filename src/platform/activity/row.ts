import type { Selectable } from "kysely";
import type { Tables } from "../../infra/database/tables.ts";
import { type Envelope, textOf } from "../../protocol/a2a.ts";
import type { Activity } from "../../protocol/activity.ts";

import { tryJson } from "../../protocol/wire.ts";

export type ActivityRow = Selectable<Tables["activity"]>;

/** With the bodies of the task that it records, and the name and role of its source. */
type Joined = ActivityRow & Record<"request" | "response" | "peer_name" | "peer_role", string | null>;

export function toActivity({ request: sent, response, ...row }: Joined): Activity {
  const { seq: _, task_id, request_body, response_body, tool_trace, peer_name, peer_role, ...plain } = row;
  const request = parsed(sent ?? request_body);
  const byProxy = task_id === row.id;
  return {
    ...plain,
    task_id: task_id ?? undefined,
    request_body: request,
    response_body: parsed(response ?? response_body),
    tool_trace: parsed(tool_trace),
    data: byProxy
      ? {
          source: row.source_id ? "peer_agent" : "canvas_user",
          text: textOf((request as Envelope).params?.message?.parts),
          peer_name: peer_name ?? "",
          peer_role: peer_role ?? "",
        }
      : undefined,
  };
}

/** A push agent may have answered with something that is not JSON. */
export function parsed(json: string | null): unknown {
  return json === null ? undefined : (tryJson(json) ?? json);
}

export function serialised(value: unknown): string | null {
  return value === undefined || value === null ? null : JSON.stringify(value);
}
