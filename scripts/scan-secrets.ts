import { lstatSync } from "node:fs";
import { $ } from "bun";
import { TOKEN_SHAPES } from "../src/infra/token-shapes.ts";

/** Fails if a file of this repository holds a credential. With `--staged`, it reads what the next commit would hold. */
const staged = process.argv.includes("--staged");
const SHAPES = [/()mol_pk_(?:live_|test_)?(?!x{12})[a-z0-9]{16,}/gi, ...TOKEN_SHAPES];

async function paths(): Promise<string[]> {
  const listing = staged
    ? $`git diff --cached --name-only --diff-filter=d --ignore-submodules -z`
    : $`git ls-files --cached --others --exclude-standard -z`;
  const all = (await listing.text()).split("\0").filter(Boolean);
  return staged ? all : all.filter((path) => lstatSync(path, { throwIfNoEntry: false })?.isFile());
}

async function linesWithSecrets(path: string): Promise<number[]> {
  const bytes = await (staged ? $`git cat-file blob ${`:0:${path}`}` : Bun.file(path)).arrayBuffer();
  // Every shape is ASCII, which without its NULs reads the same in UTF-16.
  const text = Buffer.from(bytes).toString("latin1").replaceAll("\0", "");
  const starts = SHAPES.flatMap((shape) => [...text.matchAll(shape)].map((hit) => hit.index + (hit[1]?.length ?? 0)));
  return [...new Set(starts.map((start) => text.slice(0, start).split("\n").length))].sort((a, b) => a - b);
}

let found = 0;
for (const path of await paths()) {
  for (const line of await linesWithSecrets(path)) {
    console.error(`${path}:${line}: this looks like a credential`);
    found++;
  }
}
if (found > 0) {
  console.error("Remove it, and revoke it if it is real. A test can join a made-up one from two parts.");
  process.exit(1);
}
