import { t } from "elysia";
import { Uuid } from "../../protocol/schema.ts";
import type { Router } from "../auth/router.ts";
import type { ChatFiles } from "./chat-files.ts";
import { asAttachment } from "./download.ts";
import type { Folders } from "./folders.ts";
import { readUploads } from "./multipart.ts";
import { fileAtAbsolute } from "./places.ts";

const HeldFile = t.Object({ id: t.String(), file_id: Uuid });

const multipart = {
  required: true,
  content: {
    "multipart/form-data": {
      schema: t.Object({ files: t.Array(t.String({ format: "binary" })) }) as object,
    },
  },
};

interface Deps {
  router: Router;
  chatFiles: ChatFiles;
  folders: Folders;
}

export function chatFileRoutes({ router, chatFiles, folders }: Deps) {
  return router()
    .post(
      "/workspaces/:id/chat/uploads",
      async ({ params: { id }, request }) => {
        const uploads = await readUploads(request);
        return { files: (await chatFiles.deposit(id, uploads)) ?? (await chatFiles.hold(id, uploads, "agent")) };
      },
      {
        access: { who: "self", rawBody: true },
        detail: { summary: "Upload files for a message to an agent", requestBody: multipart },
      },
    )
    .post(
      "/workspaces/:id/chat/attachments",
      async ({ params, request }) => ({ files: await chatFiles.hold(params.id, await readUploads(request), "user") }),
      {
        access: { who: "self", rawBody: true },
        detail: { summary: "Upload files for a message to the user", requestBody: multipart },
      },
    )
    .get(
      "/workspaces/:id/pending-uploads/:file_id/content",
      async ({ params, principal }) => asAttachment(await chatFiles.open(params.id, params.file_id, principal().kind)),
      { access: "self", params: HeldFile, detail: { summary: "Download a chat file that the server holds" } },
    )
    .post(
      "/workspaces/:id/pending-uploads/:file_id/ack",
      async ({ params }) => {
        await chatFiles.acknowledge(params.id, params.file_id);
        return { acked: true };
      },
      { access: "self", params: HeldFile, detail: { summary: "Confirm that the agent has saved an uploaded file" } },
    )
    .get(
      "/workspaces/:id/chat/download",
      async ({ params, query }) => asAttachment(await folders.open(params.id, fileAtAbsolute(query.path))),
      {
        access: "self",
        query: t.Object({ path: t.String({ description: "Absolute, such as `/workspace/report.pdf`" }) }),
        detail: { summary: "Download a file from a workspace's folders" },
      },
    );
}
