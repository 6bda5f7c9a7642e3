import type { Memory } from "../../protocol/memory.ts";
import { messageOf, truncate } from "../../protocol/values.ts";
import { callRoute } from "./own-routes.ts";
import { defineTool, type Tool, type ToolContext } from "./tool.ts";

const SCOPES = ["LOCAL", "TEAM", "GLOBAL"];
const MAX_FOUND = 20;
const MAX_LENGTH = 40_000;
/** A query travels in a URL. */
const MAX_QUERY_LENGTH = 500;

const recall = defineTool({
  name: "recall_memory",
  description: "Find your own, your team's and global memories. Without a query, the newest.",
  optional: { query: "A few keywords; all must match", scope: "LOCAL, TEAM or GLOBAL" },
  async run({ query = "", scope }, context) {
    if (query.length > MAX_QUERY_LENGTH) throw new Error("the query is too long; give a few keywords");
    const scopes = scope === undefined || /^\s*all\s*$/i.test(scope) ? SCOPES : [scopeOf(scope)];
    const lists = await Promise.all(scopes.map((one) => find(query, one, context)));
    // An org's default memory is stored once for each member.
    const alike = Map.groupBy(merge(lists, query), ({ scope, content }) => `${scope} ${content}`);
    const found = [...alike.values()].flatMap((copies) => copies.slice(0, 1)).slice(0, MAX_FOUND);
    if (found.length === 0) return query ? "No memory matches. Try fewer or other words." : "There are no memories.";
    const room = Math.floor(MAX_LENGTH / found.length);
    return found.map((memory) => describe(memory, room, context)).join("\n");
  },
});

export const MEMORY_TOOLS: Tool[] = [
  defineTool({
    name: "commit_memory",
    description: "Remember a fact beyond this conversation.",
    required: { content: "" },
    optional: { scope: "LOCAL (default), TEAM, or for a top lead GLOBAL" },
    async run({ content, scope = "LOCAL" }, context) {
      if (content.trim() === "") throw new Error("the content is empty");
      const saved = await callRoute<Memory>(context, "/memories", { content, scope: scopeOf(scope) });
      return JSON.stringify({ id: saved.id, scope: saved.scope });
    },
  }),
  recall,
  { ...recall, name: "search_memory", description: "Same as recall_memory." },
];

/** The route takes an unknown scope for none, which would hide a model's mistake. */
function scopeOf(given: string): string {
  const scope = given.trim().toUpperCase();
  if (!SCOPES.includes(scope)) throw new Error("scope must be LOCAL, TEAM or GLOBAL");
  return scope;
}

function find(q: string, scope: string, context: ToolContext): Promise<Memory[]> {
  const query = new URLSearchParams({ q, scope, limit: String(MAX_FOUND) });
  return callRoute<Memory[]>(context, `/memories?${query}`).catch((error) => {
    throw new Error(`the memories could not be searched: ${messageOf(error)}`);
  });
}

/** Full-text ranks of different searches do not compare, so each scope's best comes before any scope's second. */
function merge(lists: Memory[][], query: string): Memory[] {
  const ranked = lists.flatMap((list) => list.map((memory, rank) => ({ ...memory, rank })));
  if (query === "") return ranked.sort((a, b) => b.created_at.localeCompare(a.created_at));
  const scored = ranked.every(({ similarity_score }) => similarity_score !== undefined);
  return ranked.sort((a, b) => (scored ? (b.similarity_score ?? 0) - (a.similarity_score ?? 0) : a.rank - b.rank));
}

/** As JSON, so that no memory can pass for the start of another. */
function describe({ scope, workspace_id, created_at, content }: Memory, room: number, { job }: ToolContext): string {
  const author = [job.profile.workspace, ...job.task.peers].find(({ id }) => id === workspace_id);
  return JSON.stringify({ scope, by: author?.name, on: created_at.slice(0, 10), content: truncate(content, room) });
}
