import type { Database } from "../../infra/database/database.ts";
import { badRequest } from "../../infra/errors.ts";
import type { CreateWorkspace } from "../../protocol/workspace.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Memories } from "../memory/memories.ts";
import type { Plugins } from "../plugins/plugins.ts";
import { withPlugins } from "../plugins/supply.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import { chosenMode, inboundUrl } from "../registry/registration.ts";
import { checkTemplateName, defaultTemplateOf, type Templates } from "../templates/templates.ts";
import { withConfigKeys } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import { identityOf, lineageOf, type NewWorkspace } from "../workspaces/insert.ts";
import { EXTERNAL, isExternal, type WorkspaceRow } from "../workspaces/row.ts";
import { BUILTIN, chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

export interface Creation {
  /** An external workspace without an address gets its first token here. */
  create(request: CreateWorkspace, actor: string): Promise<{ row: WorkspaceRow; token?: string; warnings: string[] }>;
  requireExternal(id: string): Promise<void>;
  /** Revokes all the tokens of an external workspace, and gives a new one. */
  rotate(id: string, actor: string): Promise<string>;
}

interface Deps {
  db: Database;
  workspaces: Workspaces;
  credentials: Credentials;
  addressGuard: AddressGuard;
  templates: Templates;
  plugins: Plugins;
  memories: Memories;
}

export function createCreation(deps: Deps): Creation {
  const { db, workspaces, credentials, addressGuard, templates, plugins, memories } = deps;

  /** The workspace as its template completes it: the one that it names, or else its runtime's default one. */
  async function fromTemplate(fields: NewWorkspace, warn: (sentence: string) => void): Promise<NewWorkspace> {
    checkTemplateName(fields.template);
    const template = await templates.find(fields.template, defaultTemplateOf(fields.runtime || BUILTIN));
    if (fields.template && fields.template !== template?.summary.id) {
      warn(`This server has no template called ${JSON.stringify(fields.template)}.`);
    }
    if (!template) return fields;

    const { id, runtime, provision_timeout_seconds } = template.summary;
    const completed = { ...fields, runtime: fields.runtime || runtime, template: id, provision_timeout_seconds };
    const [parent] = fields.parent_id ? await lineageOf(workspaces, fields.parent_id, db.read) : [];
    const chosen = plugins.supply(parent && (await plugins.allowlists.covering(parent)))(template.files, [], warn);
    const files = withPlugins(withConfigKeys(template.files, identityOf(completed)), chosen);
    return { ...completed, files, configured: true };
  }

  async function requireExternal(id: string): Promise<void> {
    if (!isExternal(await workspaces.require(id))) throw badRequest("this route is for external workspaces only");
  }

  return {
    requireExternal,

    async create({ external, canvas, initial_memories, ...given }, createdBy) {
      checkFields(given);
      const warnings: string[] = [];
      const wanted = { runtime: external ? EXTERNAL : given.runtime, delivery_mode: chosenMode(given.delivery_mode) };
      const fields = await fromTemplate({ ...given, ...canvas, ...wanted }, (sentence) => warnings.push(sentence));
      const url = chooseRuntime(fields.runtime ?? "").effective === EXTERNAL ? inboundUrl(fields.url) : "";
      if (url) await addressGuard.checkAtCreation(url);

      return db.write(async (tx) => {
        const row = await workspaces.insert(tx, { ...fields, url });
        if (initial_memories) await memories.seed(tx, row.id, initial_memories);
        if (row.status !== "awaiting_agent") return { row, warnings };
        const { token } = await credentials.mint(tx, { kind: "workspace", workspaceId: row.id, createdBy });
        return { row, token, warnings };
      });
    },

    async rotate(id, createdBy) {
      await requireExternal(id);
      return db.write(async (tx) => {
        await workspaces.require(id, tx.sql);
        await credentials.revoke(tx, { workspace_id: id });
        return (await credentials.mint(tx, { kind: "workspace", workspaceId: id, createdBy })).token;
      });
    },
  };
}
