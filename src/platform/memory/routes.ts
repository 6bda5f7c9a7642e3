import { t } from "elysia";
import { badRequest, Refusal } from "../../infra/errors.ts";
import { parseJson, readBytes } from "../../infra/http/body.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { CommitMemory, MemoryQuery, SetMemoryEntry } from "../../protocol/memory.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { parseExactly } from "./exact-json.ts";
import type { Memories } from "./memories.ts";

const INVALID = "invalid request body";
const MAX_BACKUP_BYTES = 256 * MIB;

type Deps = Pick<Base, "db" | "clock" | "log"> & {
  router: Router;
  memories: Memories;
  workspaces: Workspaces;
  events: Events;
};

/** A route's `transform` runs after the guard, and its schema is checked against the body that this leaves. */
interface Reading {
  request: Request;
  body: unknown;
}

async function readEntry(context: Reading): Promise<void> {
  const bytes = await readBytes(context.request, MIB);
  try {
    context.body = parseJson(bytes);
  } catch (error) {
    throw error instanceof Refusal ? badRequest(INVALID, { detail: error.reason }) : error;
  }
  if (!isObject(context.body)) return;
  context.body.key ??= "";
  if ("value" in context.body)
    context.body.value = (parseExactly(new TextDecoder().decode(bytes)) as SetMemoryEntry).value;
}

async function readBackup(context: Reading): Promise<void> {
  Exchange.of(context.request).keepOpen();
  context.body = (await import("./import.ts")).parseBackup(await readBytes(context.request, MAX_BACKUP_BYTES));
}

export function memoryRoutes(deps: Deps) {
  const { router, memories } = deps;
  const { entries, store } = memories;
  // One at a time, so that two imports of one file cannot both find an entry new.
  let importing: Promise<unknown> = Promise.resolve();

  return router()
    .get("/workspaces/:id/memory", ({ params }) => entries.list(params.id), {
      access: "self",
      detail: { summary: "List a workspace's key-value entries" },
    })
    .get("/workspaces/:id/memory/:key", ({ params }) => entries.get(params.id, params.key), {
      access: "self",
      detail: { summary: "Read a key-value entry" },
    })
    .post(
      "/workspaces/:id/memory",
      async ({ params, body }) => ({ status: "ok", key: body.key, version: await entries.set(params.id, body) }),
      {
        access: { who: "self", rawBody: true, invalid: INVALID },
        transform: readEntry,
        body: SetMemoryEntry,
        detail: { summary: "Set a key-value entry" },
      },
    )
    .delete(
      "/workspaces/:id/memory/:key",
      ({ params }) => entries.remove(params.id, params.key).then(() => ({ status: "deleted" })),
      { access: "self", detail: { summary: "Delete a key-value entry" } },
    )
    .get("/workspaces/:id/memories", ({ params, query }) => memories.search(params.id, query), {
      access: "self",
      query: MemoryQuery,
      detail: { summary: "Search the memories that a workspace can see" },
    })
    .post(
      "/workspaces/:id/memories",
      async ({ params, body, status }) => status(201, await memories.commit(params.id, body)),
      { access: { who: "self", invalid: INVALID }, body: CommitMemory, detail: { summary: "Store a memory" } },
    )
    .delete(
      "/workspaces/:id/memories/:memoryId",
      ({ params }) => memories.remove(params.id, params.memoryId).then(() => ({ status: "deleted" })),
      { access: "self", detail: { summary: "Delete a memory that this workspace wrote" } },
    )
    .get(
      "/admin/memories/export",
      async ({ request }) => {
        Exchange.of(request).keepOpen();
        return (await import("./export.ts")).exportMemories(deps, store);
      },
      { access: "admin", detail: { summary: "Export every memory, with its workspace's name" } },
    )
    .post(
      "/admin/memories/import",
      async ({ body }) => {
        const turn = importing.then(async () => (await import("./import.ts")).importMemories(deps, store, body));
        importing = turn.catch(() => {});
        const result = await turn;
        if (result.imported > 0) deps.events.announce("LIST_UPDATED", null, { list: "memories" });
        return result;
      },
      {
        access: { who: "admin", rawBody: true },
        transform: readBackup,
        body: t.Array(t.Unknown({ description: "{workspace_name, content, scope, namespace?, created_at?}" })),
        detail: { summary: "Import exported memories; those that exist already are skipped" },
      },
    )
    .post(
      "/admin/memories/backfill",
      ({ request, body }) => {
        Exchange.of(request).keepOpen();
        return memories.sidecar().backfill(body.apply ?? false);
      },
      {
        access: "admin",
        body: t.Object({ apply: t.Optional(t.Boolean({ description: "Copy them; repeat until none is missing" })) }),
        detail: { summary: "Count the server's memories that the sidecar lacks, or copy them to it" },
      },
    );
}
