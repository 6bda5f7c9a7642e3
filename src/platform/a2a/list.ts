import { sql as raw } from "kysely";
import type { Sql } from "../../infra/database/database.ts";
import type { TaskState } from "../../protocol/task.ts";
import { isFinal } from "../../protocol/task-state.ts";
import { orderOf } from "../delivery/queries.ts";
import type { Listing } from "./params.ts";
import { stateOf, type Thread, threadOf } from "./thread.ts";
import { changedAt } from "./view.ts";

const MAX_EXAMINED = 1000;
const MAX_COUNTED = 10_000;

export interface ThreadPage {
  threads: Thread[];
  nextPageToken: string;
  pageSize: number;
  totalSize: number;
}

/** A target's tasks, newest first; those of one `source` if it is given. */
export async function listThreads(
  sql: Sql,
  { targetId, source }: { targetId: string; source?: string },
  { contextId, status, statusTimestampAfter: after, pageToken, pageSize = 50 }: Listing,
): Promise<ThreadPage> {
  let scope = sql.selectFrom("tasks").where("target_id", "=", targetId);
  if (source) scope = scope.where("source", "=", source);
  if (contextId) scope = scope.where("context_id", "=", contextId);

  // The columns do not tell the state of these, so they are judged here and named to the query.
  const marked = await sql
    .selectFrom("thread_marks")
    .innerJoin("tasks", "tasks.seq", "thread_marks.task_seq")
    .select("task_seq")
    .where((row) => row.and({ workspace_id: targetId, has_agent_state: 1 }))
    .$if(Boolean(source), (rows) => rows.where("source", "=", source ?? ""))
    // As an expression, which keeps the engines from going through the whole conversation by its index.
    .$if(Boolean(contextId), (rows) => rows.where((row) => row(row("context_id", "||", ""), "=", contextId ?? "")))
    .orderBy("task_seq", "desc")
    .limit(MAX_EXAMINED)
    .execute();
  const judged = new Set([-1]);
  const wanted: number[] = [];
  for (const { task_seq: seq } of marked.reverse()) {
    const row = judged.has(seq) ? undefined : await scope.selectAll().where("seq", "=", seq).executeTakeFirst();
    if (!row) continue;
    const { turns, last } = await threadOf(sql, row);
    for (const turn of turns) judged.add(turn.seq);
    if ((!status || stateOf(last) === status) && (!after || changedAt(last) >= after)) wanted.push(seq);
  }

  let plain = scope.where("seq", "not in", [...judged]);
  const state = status as TaskState | undefined;
  if (state) plain = plain.where("state", "=", raw.lit(state));
  if (state && !isFinal(state)) plain = plain.where("finished_at", "is", null);
  if (after) plain = plain.where((row) => row(row.fn.coalesce("finished_at", "started_at", "created_at"), ">=", after));
  const order = orderOf(state);
  plain = plain.orderBy(order, "desc");

  const { total } = await sql
    .selectFrom(plain.select("seq").limit(MAX_COUNTED).as("counted"))
    .select(({ fn }) => fn.countAll<number>().as("total"))
    .executeTakeFirstOrThrow();
  const before = pageToken ? Number(pageToken) : Number.MAX_SAFE_INTEGER;
  const newest = await plain
    .selectAll()
    .where(order, "<", before)
    .limit(pageSize + 1)
    .execute();
  const named = wanted.filter((seq) => seq < before).slice(-pageSize - 1);
  const others = await sql
    .selectFrom("tasks")
    .selectAll()
    .where("seq", "in", [-1, ...named])
    .execute();
  const found = [...newest, ...others].sort((a, b) => b.seq - a.seq);
  const page = found.slice(0, pageSize);
  return {
    threads: await Promise.all(page.map((row) => threadOf(sql, row))),
    nextPageToken: found.length > pageSize ? String(page.at(-1)?.seq) : "",
    pageSize,
    totalSize: Math.min(total + wanted.length, MAX_COUNTED),
  };
}
