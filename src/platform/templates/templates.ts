import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { badRequest, conflict, notFound, Refusal } from "../../infra/errors.ts";
import { diskSource, foldersIn } from "../../infra/files/disk-source.ts";
import { orRefusal } from "../../infra/files/fault.ts";
import { packedSource, packFiles } from "../../infra/files/source.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { runtimeName } from "../../protocol/coding-agents.ts";
import { CONFIG_FILE, SYSTEM_PROMPT } from "../../protocol/config-folder.ts";
import type { ImportTemplate, WorkspaceTemplate } from "../../protocol/template.ts";
import { DEFAULT_TIER } from "../../protocol/tiers.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { withConfigKeys } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import { copyFolder } from "./folder.ts";
import { readTemplate, summarise, type Template, templateIdOf } from "./template.ts";

const MAX_IMPORTED_FILES = 200;

/** The operator's folders, and those imported into the database. A folder hides an imported one with its id. */
export interface Templates {
  /** A broken one is logged and left out. */
  list(): Promise<WorkspaceTemplate[]>;
  /** The first of these that exists. Refuses one that is broken. */
  find(...ids: (string | null | undefined)[]): Promise<Template | undefined>;
  /** Gives the id. */
  add(request: ImportTemplate): Promise<string>;
  remove(id: string): Promise<void>;
}

export function checkTemplateName(name: string | null | undefined): void {
  if (!name || !(orRefusal(() => safeRelativePath(name)) instanceof Refusal)) return;
  throw badRequest("invalid template", { detail: "template must name a folder inside the templates folder" });
}

export function defaultTemplateOf(runtime: string): string {
  return `${runtimeName(runtime)}-default`;
}

type Deps = Pick<Base, "db" | "log" | "settings"> & { env: Environment; events: Events };

export function createTemplates({ db, log, settings, env, events }: Deps): Templates {
  const root = environmentReader(env).text("MOLECULE_TEMPLATES_DIR") ?? join(settings.dataDir.root, "templates");
  const onDisk = (): string[] => foldersIn(root).filter((id) => existsSync(join(root, id, CONFIG_FILE)));
  const fromDisk = (id: string): Template => readTemplate(id, diskSource(join(root, id)));

  function describe(id: string): WorkspaceTemplate[] {
    const template = orRefusal(() => fromDisk(id));
    if (!(template instanceof Refusal)) return [template.summary];
    log.warn("a template is broken, and left out of the list", { id, cause: template.message });
    return [];
  }

  return {
    async list() {
      const folders = onDisk();
      const rows = await db.read.selectFrom("templates").select(["id", "summary"]).execute();
      const imported = rows.filter(({ id }) => !folders.includes(id)).map(({ summary }) => JSON.parse(summary));
      return [...folders.flatMap(describe), ...imported].sort((a, b) => (a.id < b.id ? -1 : 1));
    },

    async find(...ids) {
      const folders = onDisk();
      for (const id of ids) {
        if (!id) continue;
        if (folders.includes(id)) return fromDisk(id);
        const row = await db.read.selectFrom("templates").select("files").where("id", "=", id).executeTakeFirst();
        if (row) return readTemplate(id, packedSource(JSON.parse(row.files)));
      }
      return undefined;
    },

    async add({ name, files }) {
      checkFields({ name });
      const count = Object.keys(files).length;
      if (count === 0 || count > MAX_IMPORTED_FILES) {
        throw badRequest(`files must hold from 1 to ${MAX_IMPORTED_FILES} files, not ${count}`);
      }
      const id = templateIdOf(name);
      const source = packedSource({ files });
      let folder = copyFolder(source, "");
      if (!source.read(CONFIG_FILE)) {
        const prompts = [...folder.keys()].filter((path) => /^[^/]+\.md$/i.test(path));
        const prompt_files = prompts.length > 0 ? prompts : [SYSTEM_PROMPT];
        folder = withConfigKeys(folder, { name, version: "1.0.0", tier: DEFAULT_TIER, prompt_files });
      }
      const row = { id, summary: JSON.stringify(summarise(id, folder)), files: JSON.stringify(packFiles(folder)) };
      return db.write(async (tx) => {
        const taken = await tx.sql.selectFrom("templates").select("id").where("id", "=", id).executeTakeFirst();
        if (taken || onDisk().includes(id)) throw conflict(`a template with the id ${id} exists already`, { id });
        await tx.sql.insertInto("templates").values(row).execute();
        await events.emit(tx, "LIST_UPDATED", null, { list: "templates" });
        return id;
      });
    },

    remove: (id) =>
      db.write(async (tx) => {
        const removed = await tx.sql.deleteFrom("templates").where("id", "=", id).returning("id").executeTakeFirst();
        if (removed) return events.emit(tx, "LIST_UPDATED", null, { list: "templates" });
        if (onDisk().includes(id)) throw conflict("this template is a folder on the server; delete it there");
        throw notFound("template not found");
      }),
  };
}
