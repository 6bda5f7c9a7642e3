import { USER } from "../protocol/task-state.ts";
import type { Workspace } from "../protocol/workspace.ts";
import { shellWord } from "./format.ts";
import { oneLine } from "./output.ts";
import type { Server } from "./server.ts";

const MIN_ID_PREFIX = 4;
const MAX_SUGGESTIONS = 8;

/** The live workspaces, as people refer to them. */
export interface Chart {
  workspaces: Workspace[];
  /** By id, name, `Lead/Member` path or the start of an id. Throws unless exactly one matches. */
  find(reference: string): Workspace;
  /** Of a task's source or target; safe to print. */
  nameOf(id: string): string;
}

export async function loadChart(server: Server): Promise<Chart> {
  return chartOf(await server.get<Workspace[]>("/workspaces"));
}

export function chartOf(workspaces: Workspace[]): Chart {
  const byId = new Map(workspaces.map((workspace) => [workspace.id, workspace]));
  const fold = (text: string): string => text.trim().normalize("NFKC").toLowerCase();

  /** Its name, then its name below its lead's, and so on up to the root. */
  function pathsOf({ name, parent_id }: Workspace): string[] {
    const parent = byId.get(parent_id ?? "");
    return [name, ...(parent ? pathsOf(parent).map((path) => `${path}/${name}`) : [])];
  }

  function some(matches: Workspace[], describe: (workspace: Workspace) => string): string {
    const more = matches.length - MAX_SUGGESTIONS;
    return matches.slice(0, MAX_SUGGESTIONS).map(describe).join(", ") + (more > 0 ? ` and ${more} more` : "");
  }

  function find(reference: string): Workspace {
    const wanted = fold(reference);
    const rules: ((workspace: Workspace) => boolean)[] = [
      ({ id }) => id === wanted,
      (workspace) => pathsOf(workspace).includes(reference),
      (workspace) => pathsOf(workspace).some((path) => fold(path) === wanted),
      ({ id }) => wanted.length >= MIN_ID_PREFIX && id.startsWith(wanted),
    ];
    for (const rule of rules) {
      const matches = workspaces.filter(rule);
      if (matches.length > 1) {
        const listed = some(matches, (match) => `${shellWord(pathsOf(match).at(-1) ?? "")} (${match.id.slice(0, 8)})`);
        throw new Error(`"${reference}" matches ${matches.length} workspaces; give the path or id of one: ${listed}`);
      }
      if (matches[0]) return matches[0];
    }
    if (workspaces.length === 0) throw new Error("there are no workspaces yet; create a team with `molecule apply`");
    const near = workspaces.filter(({ name }) => fold(name).includes(wanted) || wanted.includes(fold(name)));
    const remedy = near.length > 0 ? `did you mean ${some(near, ({ name }) => shellWord(name))}?` : "see `molecule ls`";
    throw new Error(`no workspace is called "${reference}"; ${remedy}`);
  }

  const unlisted = (id: string): string => (id === USER ? "you" : id.includes(":") ? id : id.slice(0, 8));
  return { workspaces, find, nameOf: (id) => oneLine(byId.get(id)?.name ?? unlisted(id)) };
}
