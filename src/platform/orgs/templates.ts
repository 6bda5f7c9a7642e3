import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "../../infra/environment.ts";
import { notFound, Refusal } from "../../infra/errors.ts";
import { diskSource } from "../../infra/files/disk-source.ts";
import { type FileSource, packedSource } from "../../infra/files/source.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { embeddedPath } from "../../infra/self.ts";
import type { OrgTemplate } from "../../protocol/org.ts";
import type { Base } from "../base.ts";
import { ORG_FILES, readOrgFile } from "./includes.ts";
import { readOrg } from "./org.ts";
import { lookupIn } from "./variables.ts";

/** The starter teams and the operator's own folders. One of theirs hides a starter of the same name. */
export interface OrgTemplates {
  list(): Promise<OrgTemplate[]>;
  open(dir: string): FileSource;
}

export interface OrgTemplateDeps extends Pick<Base, "settings" | "log"> {
  env: Environment;
}

export function createOrgTemplates({ settings, log, env }: OrgTemplateDeps): OrgTemplates {
  const starters = embeddedPath("starterTeams");
  const own = settings.orgTemplatesDir ?? join(settings.dataDir.root, "org-templates");
  const names = (): string[] => [...new Set([...templatesIn(starters), ...templatesIn(own)])].sort();

  function open(given: string): FileSource {
    const dir = safeRelativePath(given);
    if (templatesIn(own).includes(dir)) return diskSource(join(own, dir));
    if (templatesIn(starters).includes(dir)) return embeddedSource(join(starters, dir));
    throw notFound(`there is no org template called ${JSON.stringify(dir)}; this server has ${names().join(", ")}`);
  }

  async function describe(dir: string): Promise<OrgTemplate[]> {
    try {
      const source = open(dir);
      const org = await readOrg(readOrgFile(source), source, {
        fallbackName: dir,
        overrides: {},
        lookup: lookupIn(env),
      });
      const { name, description, required_env, recommended_env } = org;
      return [{ dir, name, description, workspaces: org.nodes.length, required_env, recommended_env }];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      log.warn("an org template is broken, and left out of the list", { dir, cause: error.message });
      return [];
    }
  }

  return { open, list: async () => (await Promise.all(names().map(describe))).flat() };
}

function templatesIn(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(folder).filter((dir) => ORG_FILES.some((file) => existsSync(join(folder, dir, file))));
}

/** Files inside the executable have no real path, which `diskSource` needs. */
function embeddedSource(folder: string): FileSource {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const files = paths.filter((path) => statSync(join(folder, path)).isFile());
  return packedSource({
    files: Object.fromEntries(files.map((path) => [path, readFileSync(join(folder, path), "utf8")])),
  });
}
