import { posix } from "node:path";
import { badRequest, notFound, Refusal, tooLarge, unavailable } from "../../infra/errors.ts";
import { decodeText, isPlainText } from "../../infra/files/text.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import { childrenAmong, type Listing, listTree } from "../../infra/launchers/listing.ts";
import { TOKEN_FILE } from "../../protocol/config-folder.ts";
import type { FileSource, Place } from "../../protocol/link.ts";
import { describeSize } from "../../protocol/sizes.ts";
import { placementOf } from "../lifecycle/placement.ts";
import type { Links } from "../link/links.ts";
import { isExternal } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { changedWhileRead, contentOf, type Download } from "./download.ts";
import { MAX_TEXT_BYTES } from "./limits.ts";
import { CONFIGS } from "./places.ts";

/** Reads a workspace's folders: `/configs` from the database, the others from its agent or else its backend. */
export interface Folders {
  list(id: string, place: Place, depth: number): Promise<Listing>;
  open(id: string, place: Place): Promise<Download>;
  readText(id: string, place: Place): Promise<{ content: string; size: number }>;
}

interface Deps {
  workspaces: Workspaces;
  links: Links;
  backend: Backend;
}

const fileNotFound = (): Refusal => notFound("file not found");

export function createFolders({ workspaces, links, backend }: Deps): Folders {
  async function sourceOf(id: string): Promise<FileSource> {
    const row = await workspaces.require(id);
    const agent = await links.agentOf(id);
    if (agent?.offers("files")) {
      return { list_files: (at) => agent.ask("list_files", at), read_file: (at) => agent.ask("read_file", at) };
    }
    if (!agent && backend.launches && !isExternal(row)) return backend.files(id, await placementOf(row));
    const cause = agent ? "its agent does not share them" : "they are on a machine that is not linked to this server";
    throw unavailable(
      `this workspace's files are unreachable: ${cause}; start molecule agent there with --share-files`,
    );
  }

  async function configSizes(id: string): Promise<Map<string, number>> {
    await workspaces.require(id);
    const sizes = await workspaces.folders.sizes(id);
    sizes.delete(TOKEN_FILE);
    return sizes;
  }

  async function openConfig(id: string, path: string): Promise<Pick<Download, "size" | "chunkAt">> {
    const sizes = await configSizes(id);
    if (childrenAmong(sizes, path).length > 0) throw badRequest(`${CONFIGS}/${path} is a folder`);
    const content = sizes.has(path) && (await workspaces.folders.pick(id, [path])).get(path);
    if (!content) throw fileNotFound();
    return { size: content.length, chunkAt: async () => content };
  }

  async function openElsewhere(id: string, place: Place): Promise<Pick<Download, "size" | "chunkAt">> {
    const source = await sourceOf(id);
    const first = await source.read_file({ ...place, offset: 0 }).catch((error: unknown) => {
      throw error instanceof Refusal && error.status === 404 ? fileNotFound() : error;
    });
    return {
      size: first.size,
      async chunkAt(offset) {
        const chunk = offset === 0 ? first : await source.read_file({ ...place, offset });
        if (chunk.identity !== first.identity) throw changedWhileRead();
        return Buffer.from(chunk.data, "base64");
      },
    };
  }

  async function open(id: string, place: Place): Promise<Download> {
    const name = posix.basename(place.path);
    const file = await (place.root === CONFIGS ? openConfig(id, place.path) : openElsewhere(id, place));
    // Looks at the extension alone.
    return { ...file, name, mimeType: Bun.file(`file${posix.extname(name)}`).type };
  }

  return {
    open,

    async list(id, { root, path }, depth) {
      if (root !== CONFIGS) return (await sourceOf(id)).list_files({ root, path, depth });
      const sizes = await configSizes(id);
      if (sizes.has(path)) throw badRequest(`${CONFIGS}/${path} is not a folder`);
      return listTree(depth, (below) => childrenAmong(sizes, [path, below].filter(Boolean).join("/")));
    },

    async readText(id, place) {
      const file = await open(id, place);
      const remedy = `get it from chat/download?path=${place.root}/${place.path}`;
      if (file.size > MAX_TEXT_BYTES)
        throw tooLarge(`the file is larger than ${describeSize(MAX_TEXT_BYTES)}; ${remedy}`);
      const bytes = Buffer.from(await contentOf(file));
      try {
        const content = isPlainText(bytes) ? bytes.toString() : decodeText(bytes, place.path);
        return { content, size: file.size };
      } catch {
        throw new Refusal(415, `the file is not text in UTF-8 or UTF-16; ${remedy}`);
      }
    },
  };
}
