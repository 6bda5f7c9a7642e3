import { listTree } from "../../src/infra/launchers/listing.ts";
import { readUploads } from "../../src/platform/files/multipart.ts";
import { startPlatform } from "../support/platform.ts";
import { list, MIB } from "./sizes.ts";
import { BY_REQUEST, edge } from "./trials.ts";

export function formOf(...sizes) {
  const form = new FormData();
  for (const size of sizes) form.append("files", new File([new Uint8Array(size)], "a.bin"));
  return form;
}

function configFolder(sizesOf) {
  return async () => {
    const { app, create } = await startPlatform();
    const id = await create();
    return (size) =>
      app.db.write(async (tx) => {
        await app.workspaces.folders.erase(tx, id);
        await app.workspaces.folders.write(
          tx,
          id,
          new Map(sizesOf(size).map((bytes, at) => [`f${at}`, Buffer.alloc(bytes)])),
        );
      });
  };
}

const inPieces = (size, piece) => list(Math.ceil(size / piece), (at) => Math.min(piece, size - at * piece));

export const FILES = {
  "The config folder": [
    edge(
      /^413/,
      configFolder((count) => list(count, () => 1)),
      { far: 2 },
    ),
    edge(
      /^413/,
      configFolder((size) => inPieces(size, MIB)),
      { far: 3 },
    ),
  ],
  "Chat files in one call": [
    BY_REQUEST,
    edge(
      /^413 .*together/,
      () => (size) =>
        readUploads(new Request("http://localhost", { method: "POST", body: formOf(...inPieces(size, 10 * MIB)) })),
      { far: 2 },
    ),
  ],
  "Chat files held": [
    edge(
      /^413 .*may hold/,
      async () => {
        const server = await startPlatform();
        const id = await server.create();
        const upload = () => server.admin.post(`/workspaces/${id}/chat/uploads`, formOf(1));
        await upload();
        // What is held is the sum of the stored sizes, so one small file can stand for all the earlier ones.
        const hold = (size) => server.app.db.write(({ sql }) => sql.updateTable("chat_files").set({ size }).execute());
        return (size) => hold(size - 1).then(upload);
      },
      { far: 2 },
    ),
  ],
  "Entries in a listing": [
    edge(/^413/, () => (count) => listTree(1, () => list(count, (at) => ({ name: `f${at}`, size: 1 }))), { far: 10 }),
  ],
};
