import type { Database } from "../../infra/database/database.ts";
import { badRequest } from "../../infra/errors.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import type { CreateWorkspace } from "../../protocol/workspace.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import { chosenMode, inboundUrl } from "../registry/registration.ts";
import { checkFields } from "../workspaces/fields.ts";
import { EXTERNAL, isExternal, type WorkspaceRow } from "../workspaces/row.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

export interface Creation {
  /** An external workspace without an address gets its first token here. */
  create(request: CreateWorkspace, actor: string): Promise<{ row: WorkspaceRow; token?: string }>;
  requireExternal(id: string): Promise<void>;
  /** Revokes all the tokens of an external workspace, and gives a new one. */
  rotate(id: string, actor: string): Promise<string>;
}

export function checkTemplateName(name: string | null | undefined): void {
  try {
    if (name) safeRelativePath(name);
  } catch {
    throw badRequest("invalid template", { detail: "template must name a folder inside the templates folder" });
  }
}

interface Deps {
  db: Database;
  workspaces: Workspaces;
  credentials: Credentials;
  addressGuard: AddressGuard;
}

export function createCreation({ db, workspaces, credentials, addressGuard }: Deps): Creation {
  async function requireExternal(id: string): Promise<void> {
    if (!isExternal(await workspaces.require(id))) throw badRequest("this route is for external workspaces only");
  }

  return {
    requireExternal,

    async create({ external, canvas, ...fields }, createdBy) {
      checkFields(fields);
      checkTemplateName(fields.template);
      const runtime = external ? EXTERNAL : fields.runtime;
      const delivery_mode = chosenMode(fields.delivery_mode);
      const url = chooseRuntime(runtime ?? "").effective === EXTERNAL ? inboundUrl(fields.url) : "";
      if (url) await addressGuard.checkAtCreation(url);

      return db.write(async (tx) => {
        const row = await workspaces.insert(tx, { ...fields, ...canvas, runtime, url, delivery_mode });
        if (row.status !== "awaiting_agent") return { row };
        return {
          row,
          token: (await credentials.mint(tx, { kind: "workspace", workspaceId: row.id, createdBy })).token,
        };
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
