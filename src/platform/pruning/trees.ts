import { sql as raw } from "kysely";
import type { Sql } from "../../infra/database/database.ts";
import { prepared } from "../../infra/database/prepared.ts";
import { USER } from "../../protocol/task-state.ts";
import { isUuid } from "../../protocol/values.ts";
import type { TaskRow } from "../delivery/row.ts";
import { MAX_TURNS } from "../link/briefing.ts";
import { olderThan } from "./rows.ts";
import type { Steps } from "./steps.ts";

const FACTS = ["id", "seq", "root_task_id", "context_id", "target_id", "source", "state", "finished_at"] as const;

type Member = Pick<TaskRow, (typeof FACTS)[number]>;
type Conversation = Pick<TaskRow, "context_id" | "target_id" | "source">;

const newestTurns = prepared((sql, { context_id, target_id, source }: Conversation) =>
  sql
    .selectFrom("tasks")
    .select(["seq", "created_at"])
    .where((row) => row.and({ context_id, target_id, source, state: "completed" }))
    .orderBy("seq", "desc")
    .limit(MAX_TURNS),
);

const lastFromUser = prepared((sql, { target_id }: Conversation) =>
  sql
    .selectFrom("tasks")
    .select("context_id")
    .where("target_id", "=", target_id)
    .where("source", "=", raw.lit(USER))
    .orderBy("seq", "desc")
    .limit(1),
);

/** A purge may have taken a root and left the rest. */
function membersOf(sql: Sql, roots: string[]): Promise<Member[]> {
  const tasks = sql.selectFrom("tasks").select(FACTS);
  return tasks
    .where("id", "in", roots)
    .unionAll(tasks.where("root_task_id", "in", roots).where("parent_task_id", "is not", null))
    .execute();
}

/** Deletes the trees of tasks that ended before `cutoff`, unless one of their tasks is still needed. */
export async function* deleteTrees(read: Sql, cutoff: string): Steps {
  const isRecent = ({ finished_at }: Member): boolean => finished_at === null || finished_at >= cutoff;

  async function exists(party: string): Promise<boolean> {
    if (!isUuid(party)) return true;
    const row = await read.selectFrom("workspaces").select("status").where("id", "=", party).executeTakeFirst();
    return row !== undefined && row.status !== "removed";
  }

  /** Messages that name no context share one, and the canvas goes on with the user's latest. */
  async function isStanding(conversation: Conversation): Promise<boolean> {
    const { context_id, target_id, source } = conversation;
    const [latest] = source === USER ? await lastFromUser(read, conversation) : [];
    if (context_id !== source && context_id !== latest?.context_id) return false;
    return (await exists(target_id)) && exists(source);
  }

  /** The `seq` from which an agent is given the turns of a conversation; infinite for one that is over. */
  async function rememberedFrom(conversation: Conversation): Promise<number> {
    const turns = await newestTurns(read, conversation);
    const goesOn = (turns[0]?.created_at ?? "") >= cutoff || (await isStanding(conversation));
    return (goesOn && turns.at(-1)?.seq) || Number.POSITIVE_INFINITY;
  }

  async function neededAmong(roots: string[]): Promise<Set<string>> {
    const members = await membersOf(read, roots);
    const needed = new Set(members.filter(isRecent).map(({ root_task_id }) => root_task_id));
    // A webhook that is delivered again is known by its task.
    const redeliverable = read.selectFrom("webhook_deliveries").select("task_id").where("task_id", "in", roots);
    for (const { task_id } of await redeliverable.execute()) needed.add(task_id ?? "");

    const floors = new Map<string, number>();
    for (const task of members) {
      if (task.state !== "completed" || needed.has(task.root_task_id)) continue;
      const name = `${task.target_id} ${task.source} ${task.context_id}`;
      const floor = floors.get(name) ?? (await rememberedFrom(task));
      floors.set(name, floor);
      if (task.seq >= floor) needed.add(task.root_task_id);
    }
    return needed;
  }

  for await (const seqs of olderThan(read, { table: "tasks", order: "seq", time: "created_at" }, cutoff)) {
    const page = await read
      .selectFrom("tasks")
      .select(["seq", "root_task_id"])
      .where("seq", "in", seqs as number[])
      .execute();
    const roots = new Set(page.map(({ root_task_id }) => root_task_id));
    const spent = roots.size > 0 ? roots.difference(await neededAmong([...roots])) : roots;
    if (spent.size === 0) {
      yield null;
      continue;
    }
    yield async ({ sql }) => {
      // An agent may name an old task as a parent at any time.
      for (const { root_task_id } of (await membersOf(sql, [...spent])).filter(isRecent)) spent.delete(root_task_id);
      const due = page.filter(({ root_task_id }) => spent.has(root_task_id)).map(({ seq }) => seq);
      if (due.length > 0) await sql.deleteFrom("tasks").where("seq", "in", due).execute();
    };
  }
}
