// Runs in a helper container, as the agent's user, with nothing but one workspace's folders in reach.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { TOKEN_FILE } from "../../../../protocol/config-folder.ts";
import { messageOf } from "../../../../protocol/values.ts";
import { tryJson } from "../../../../protocol/wire.ts";
import { Refusal } from "../../../errors.ts";
import { replaceFile } from "../../../files/replace-file.ts";
import { confineTo } from "../../confined.ts";
import { diskFiles } from "../../disk-files.ts";
import { forwardToSocket } from "../forward.ts";
import type { Answer, HelperRequests } from "./protocol.ts";
import { wholeVolume } from "./whole-volume.ts";

const CONFIGS = "/configs";
/** Lists what the server put there, so that a file deleted since can be told from one that the agent made. */
const MANIFEST = ".molecule-files";

function write(root: string, path: string, content: Buffer, mode = path.endsWith(".sh") ? 0o755 : 0o644): void {
  confineTo(root, root)(path, (real) => {
    fs.mkdirSync(dirname(real), { recursive: true });
    replaceFile(real, content, mode);
  });
}

/** Folders that this leaves empty go too, since a file may be about to take their name. */
function remove(root: string, path: string): void {
  try {
    confineTo(root, root)(path, (real) => {
      fs.rmSync(real, { force: true });
      for (let folder = dirname(real); folder !== root; folder = dirname(folder)) fs.rmdirSync(folder);
    });
  } catch {
    // The folder holds more, or the agent has put something of its own in the file's place.
  }
}

function readManifest(): Record<string, string> {
  const path = join(CONFIGS, MANIFEST);
  return Object(fs.statSync(path, { throwIfNoEntry: false })?.isFile() && tryJson(fs.readFileSync(path, "utf8")));
}

const handlers: { [Name in keyof HelperRequests]: (params: HelperRequests[Name]) => unknown } = {
  ...diskFiles({ "/workspace": "/workspace" }),
  ...wholeVolume("/workspace"),

  blocking_owner({ root, write }) {
    try {
      fs.accessSync(root, fs.constants.R_OK | fs.constants.X_OK | (write ? fs.constants.W_OK : 0));
      return null;
    } catch {
      return fs.statSync(root).uid;
    }
  },

  configure({ files, token }) {
    const before = readManifest();
    const after = Object.entries(files).map(([path, data]) => ({ path, data, hash: String(Bun.hash(data)) }));
    for (const path of Object.keys(before)) if (!Object.hasOwn(files, path)) remove(CONFIGS, path);
    for (const { path, data, hash } of after) {
      if (before[path] !== hash || !fs.existsSync(join(CONFIGS, path)))
        write(CONFIGS, path, Buffer.from(data, "base64"));
    }
    write(CONFIGS, MANIFEST, Buffer.from(JSON.stringify(Object.fromEntries(after.map((f) => [f.path, f.hash])))));
    if (token) write(CONFIGS, TOKEN_FILE, Buffer.from(token), 0o600);
  },

  write: ({ root, path, data }) => write(root, path, Buffer.from(data, "base64")),

  remove({ root, paths }) {
    for (const path of paths) remove(root, path);
  },
};

async function answer(line: string): Promise<Answer> {
  try {
    const { name, params } = JSON.parse(line) as { name: keyof HelperRequests; params: never };
    return { result: await handlers[name](params) };
  } catch (error) {
    return { status: error instanceof Refusal ? error.status : 502, error: messageOf(error) };
  }
}

const [socket, port] = process.argv.slice(2);
if (socket) forwardToSocket(socket, "0.0.0.0", Number(port));
else for await (const line of console) if (line) process.stdout.write(`${JSON.stringify(await answer(line))}\n`);
