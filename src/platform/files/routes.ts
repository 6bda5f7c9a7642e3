import { t } from "elysia";
import { badRequest } from "../../infra/errors.ts";
import { JsonObject } from "../../protocol/schema.ts";
import { MIB } from "../../protocol/sizes.ts";
import { invalidWorkspaceToken } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import { createChatFiles } from "./chat-files.ts";
import { chatFileRoutes } from "./chat-routes.ts";
import { createConfigEdits } from "./config-edits.ts";
import { createFolders } from "./folders.ts";
import { fileAtEncoded, folderAt, ROOTS } from "./places.ts";
import { sharedContextOf } from "./shared-context.ts";

const MAX_FILES_AT_ONCE = 200;
/** Escaped as JSON, the largest file or folder takes more than its own size. */
const WRITER = { who: "self", limit: 32 * MIB } as const;

const root = t.Optional(t.String({ description: `${ROOTS.join(", ")}; the first is the default` }));
const InRoot = t.Object({ root });

type Deps = { router: Router } & Parameters<typeof createChatFiles>[0] &
  Parameters<typeof createConfigEdits>[0] &
  Parameters<typeof createFolders>[0];

/** Checked here, since a schema would drop a value of the wrong type and let the rest be saved. */
function textsIn(files: Record<string, unknown>): Record<string, string> {
  const paths = Object.keys(files);
  if (paths.length > MAX_FILES_AT_ONCE) throw badRequest(`save at most ${MAX_FILES_AT_ONCE} files at once`);
  const other = paths.find((path) => typeof files[path] !== "string");
  if (other !== undefined) throw badRequest(`files.${other.slice(0, 200)} must be text`);
  return files as Record<string, string>;
}

export function fileRoutes(deps: Deps) {
  const { router, workspaces } = deps;
  const folders = createFolders(deps);
  const edits = createConfigEdits(deps);

  return router()
    .use(chatFileRoutes({ router, folders, chatFiles: createChatFiles(deps) }))
    .get(
      "/workspaces/:id/files",
      ({ params, query }) => folders.list(params.id, folderAt(query.root, query.path), Number(query.depth ?? 1)),
      {
        access: "self",
        query: t.Object({
          root,
          path: t.Optional(t.String({ description: "A folder inside the root" })),
          depth: t.Optional(t.String({ pattern: "^[1-5]$", title: "number from 1 to 5" })),
        }),
        detail: { summary: "List a workspace's files" },
      },
    )
    .get(
      "/workspaces/:id/files/*",
      async ({ params, query }) => {
        const place = fileAtEncoded(query.root, params["*"]);
        return { path: place.path, ...(await folders.readText(params.id, place)) };
      },
      { access: "self", query: InRoot, detail: { summary: "Read a text file" } },
    )
    .put(
      "/workspaces/:id/files/*",
      async ({ params, query, body, principal }) => {
        const { path } = fileAtEncoded(query.root, params["*"]);
        await edits.save(params.id, { [path]: body.content }, principal().kind);
        return { status: "saved", path };
      },
      {
        access: WRITER,
        query: InRoot,
        body: t.Object({ content: t.String() }),
        detail: { summary: "Save a file in the config folder" },
      },
    )
    .delete(
      "/workspaces/:id/files/*",
      async ({ params, query, principal }) => {
        const { path } = fileAtEncoded(query.root, params["*"]);
        await edits.remove(params.id, path, principal().kind);
        return { status: "deleted", path };
      },
      { access: "self", query: InRoot, detail: { summary: "Delete a file or folder from the config folder" } },
    )
    .put(
      "/workspaces/:id/files",
      async ({ params, body, principal }) => {
        await edits.save(params.id, textsIn(body.files), principal().kind, { complete: true });
        return { status: "replaced", workspace: params.id, files: Object.keys(body.files).length, source: "volume" };
      },
      {
        access: WRITER,
        body: t.Object({ files: t.Unsafe<Record<string, unknown>>({ ...JsonObject, description: "Path to text" }) }),
        detail: { summary: "Save several files in the config folder, all or none" },
      },
    )
    .get(
      "/workspaces/:id/shared-context",
      async ({ params: { id }, caller }) => {
        if (caller.kind === "workspace" && caller.workspaceId !== id) {
          if ((await workspaces.find(caller.workspaceId))?.parent_id !== id) throw invalidWorkspaceToken();
        }
        await workspaces.require(id);
        return sharedContextOf(workspaces.folders, id);
      },
      { access: "member", detail: { summary: "The files that a lead shares with its members" } },
    );
}
