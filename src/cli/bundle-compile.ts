import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { CONFIG, configOf, type Files, wordOf } from "../infra/bundles/folder.ts";
import { packBundle } from "../infra/bundles/pack.ts";
import { DOTENV } from "../infra/bundles/private-files.ts";
import { Refusal, UsageError } from "../infra/errors.ts";
import { diskSource } from "../infra/files/disk-source.ts";
import { readTeam } from "../platform/bundles/team.ts";
import type { BundleExport } from "../protocol/bundle.ts";
import { writeBundleFile } from "./bundle-file.ts";
import { warn } from "./format.ts";
import { oneLine, print, printJson } from "./output.ts";

/** Writes nothing unless every folder compiles. */
export async function compile(path: string, { output, json }: { output?: string; json?: boolean }): Promise<void> {
  const compiled = new Map<string, BundleExport>();
  for (const folder of templatesAt(path)) {
    try {
      compiled.set(folder, await compileFolder(folder));
    } catch (error) {
      throw error instanceof Refusal ? new Error(`${folder}: ${error.message}`) : error;
    }
  }
  const written: { id: string; file: string; withheld: string[] }[] = [];
  for (const [folder, { bundle, withheld }] of compiled) {
    const file = output ? join(output, `${bundle.id}.bundle.json`) : join(folder, "workspace.bundle.json");
    writeBundleFile(file, bundle);
    written.push({ id: bundle.id, file, withheld });
    if (!json) print(oneLine(file));
    warn(withheld.map((sentence) => `${bundle.id}: ${sentence}`));
  }
  if (json) printJson(written);
}

function templatesAt(path: string): string[] {
  if (!existsSync(path) || !statSync(path).isDirectory()) throw new UsageError(`"${path}" is not a folder`);
  const isTemplate = (folder: string): boolean => existsSync(join(folder, CONFIG));
  if (isTemplate(path)) return [path];
  const names = readdirSync(path).filter((name) => !name.startsWith("."));
  const folders = names.map((name) => join(path, name)).filter(isTemplate);
  if (folders.length === 0) throw new Error(`there is no ${CONFIG} in ${path}, or in any folder directly inside it`);
  return folders.sort();
}

async function compileFolder(folder: string): Promise<BundleExport> {
  const source = diskSource(folder);
  const files: Files = new Map();
  for (const path of source.list("")) {
    // A `.env` file is read to learn which values must not appear in the others.
    const isSkipped = path.endsWith(".bundle.json") || (path.startsWith(".") && !DOTENV.test(path));
    const bytes = isSkipped ? undefined : source.read(path);
    if (bytes) files.set(path, bytes);
  }
  const config = configOf(files);
  const id = basename(resolve(folder));
  const identity = {
    id,
    name: wordOf(config.name) || id,
    description: wordOf(config.description) || wordOf(config.role),
    tier: Number(wordOf(config.tier)) || 2,
    model: "",
    runtime: "",
    agent_card: null,
  };
  const packed = packBundle(identity, files, []);
  // Refuses now what an import would refuse later.
  await readTeam(packed.bundle);
  return packed;
}
