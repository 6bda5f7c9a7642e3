import { existsSync, realpathSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { type Headers, pack } from "tar-stream";
import { version } from "../../self.ts";
import { helperScript } from "./helper/bundle.ts";
import { AGENT_UID } from "./names.ts";
import { HELPER_SCRIPT } from "./program.ts";

/** Each is taken if this machine has it. */
const TOOLS = `sh bash env cat cp mv rm ln ls mkdir rmdir touch chmod stat du df pwd readlink realpath basename dirname
  mktemp echo printf test true false sleep timeout date id whoami uname hostname seq expr head tail tee wc cut tr sort uniq comm
  paste od base64 sha256sum stty grep sed awk find xargs diff cmp patch tar gzip unzip ps kill less which curl jq`.split(
  /\s+/,
);
const DATA = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"].concat(
  ["/lib", "/usr/share"].map((root) => `${root}/terminfo/x/xterm-256color`),
);
/** An older C library loads these by itself to look up names, so `ldd` does not list them. */
const NAME_SERVICES = ["libnss_files.so.2", "libnss_dns.so.2", "libresolv.so.2"];

export const AGENT_HOME = "/home/agent";
/** A new volume takes its owner from the folder that it is mounted on. */
const AGENT_FOLDERS = [AGENT_HOME, "/workspace", "/configs", "/sessions"];

export const TEXTS = {
  [HELPER_SCRIPT]: helperScript(),
  "/etc/passwd": `root:x:0:0::/root:/bin/sh\nagent:x:${AGENT_UID}:${AGENT_UID}::${AGENT_HOME}:/bin/sh\n`,
  "/etc/group": `root:x:0:\nagent:x:${AGENT_UID}:\n`,
  "/etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
};

export const HOST_IMAGE = `molecule-agent:${version}-${Bun.hash.crc32(JSON.stringify([TOOLS, TEXTS])).toString(16)}`;

/** A root file system made of this machine's C library, shell and common tools, as a tar stream. */
export async function hostFileSystem(): Promise<NodeJS.ReadableStream> {
  const tools = new Map<string, string>();
  for (const name of TOOLS) {
    const path = Bun.which(name, { PATH: "/usr/bin:/bin:/run/current-system/sw/bin" });
    if (path) tools.set(`/usr/bin/${name}`, path);
  }
  const libraries = await librariesOf([process.execPath, ...tools.values()]);
  const services = [...new Set(libraries.map(dirname))].flatMap((dir) => NAME_SERVICES.map((name) => join(dir, name)));
  const others = [...libraries, ...services, ...DATA].filter((path) => existsSync(path));

  const tar = pack();
  const folders = new Set(["/"]);
  function add(path: string, header: Partial<Headers>, content?: string | Buffer): void {
    if (!folders.has(dirname(path))) add(dirname(path), { type: "directory" });
    if (header.type === "directory") folders.add(path);
    tar.entry({ name: path.slice(1), mode: 0o755, ...header }, content);
  }

  add("/tmp", { type: "directory", mode: 0o1777 });
  add("/bin", { type: "symlink", linkname: "usr/bin" });
  for (const path of AGENT_FOLDERS) add(path, { type: "directory", uid: AGENT_UID, gid: AGENT_UID });
  for (const [path, text] of Object.entries(TEXTS)) add(path, { mode: 0o644 }, text);
  // On some systems most tools are one large program under many names.
  const copies = new Map<string, string>();
  for (const [path, source] of new Map([...tools, ...others.map((path) => [path, path] as const)])) {
    const real = realpathSync(source);
    const copy = copies.get(real);
    if (copy) add(path, { type: "symlink", linkname: copy });
    else add(path, {}, await readFile(real));
    copies.set(real, copy ?? path);
  }
  tar.finalize();
  return tar;
}

async function librariesOf(programs: string[]): Promise<string[]> {
  const ldd = Bun.which("ldd", { PATH: `/usr/bin:/bin:${process.env.PATH ?? ""}` });
  if (!ldd) throw new Error("ldd is not installed, and is needed to make the agent image");
  // Its exit status only says that one of them is a script.
  const listing = await new Response(Bun.spawn([ldd, ...programs], { env: {}, stderr: "ignore" }).stdout).text();
  return [...new Set(Array.from(listing.matchAll(/(\/\S+) \(0x/g), ([, path = ""]) => path))];
}
