import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { diskSource } from "../infra/files/disk-source.ts";
import { packFiles } from "../infra/files/source.ts";
import { ORG_FILES, readOrgFile } from "../platform/orgs/includes.ts";
import { readOrg } from "../platform/orgs/org.ts";
import { lookupIn } from "../platform/orgs/variables.ts";
import type { ImportOrg } from "../protocol/org.ts";

/**
 * Reads the org here as the server will, to learn which files and variables it refers to.
 * Nothing else in the folder or the environment leaves this machine.
 */
export async function packOrg(path: string): Promise<ImportOrg> {
  const isFolder = statSync(path).isDirectory();
  const source = diskSource(isFolder ? path : dirname(path));
  const org_file = isFolder ? ORG_FILES.find((name) => source.read(name)) : basename(path);
  if (!org_file) throw new Error(`${path} has no org.yaml; name the org's file or its folder`);

  const env = new Map<string, string>();
  const inEnvironment = lookupIn(process.env);
  await readOrg(readOrgFile(source, org_file), source, {
    fallbackName: org_file,
    overrides: {},
    lookup(name) {
      const value = inEnvironment(name);
      if (value) env.set(name, value);
      return value;
    },
  });
  return { ...packFiles(source.used), org_file, env: Object.fromEntries(env) };
}
