import { t } from "elysia";
import type { Database, Tx } from "../../infra/database/database.ts";
import type { Router } from "../auth/router.ts";
import { checkModelName } from "../workspaces/fields.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { GLOBAL, MODEL_SECRET, type Secrets, secretNotFound } from "./secrets.ts";

const Secret = t.Object({ key: t.String({ minLength: 1 }), value: t.String({ minLength: 1 }) });
type Secret = typeof Secret.static;

interface Deps {
  router: Router;
  db: Database;
  secrets: Secrets;
  workspaces: Workspaces;
}

export function secretRoutes({ router, db, secrets, workspaces }: Deps) {
  const change = <T>(owner: string, work: (tx: Tx) => Promise<T>): Promise<T> =>
    db.write(async (tx) => {
      if (owner !== GLOBAL) await workspaces.require(owner, tx.sql);
      return work(tx);
    });
  const scopeOf = (owner: string): { scope?: string } => (owner === GLOBAL ? { scope: GLOBAL } : {});

  async function save(owner: string, { key, value }: Secret) {
    await change(owner, (tx) => secrets.put(tx, owner, { [key]: value }));
    return { status: "saved", key, ...scopeOf(owner) };
  }

  async function remove(owner: string, key: string) {
    if (!(await change(owner, (tx) => secrets.remove(tx, owner, key)))) throw secretNotFound();
    return { status: "deleted", key, ...scopeOf(owner) };
  }

  const globalRoutes = <const Path extends string>(path: Path) => {
    const saving = { access: "admin", body: Secret, detail: { summary: "Set a global secret" } } as const;
    return router()
      .get(path, () => secrets.list(GLOBAL), { access: "admin", detail: { summary: "List the global secrets" } })
      .post(path, ({ body }) => save(GLOBAL, body), saving)
      .put(path, ({ body }) => save(GLOBAL, body), saving)
      .delete(`${path}/:key`, ({ params }) => remove(GLOBAL, (params as { key: string }).key), {
        access: "admin",
        detail: { summary: "Delete a global secret" },
      });
  };
  const saving = { access: "self", body: Secret, detail: { summary: "Set a workspace's secret" } } as const;

  return router()
    .use(globalRoutes("/settings/secrets"))
    .use(globalRoutes("/admin/secrets"))
    .get(
      "/workspaces/:id/secrets",
      async ({ params, caller }) => {
        await workspaces.require(params.id);
        const values = caller.kind === "workspace" ? await secrets.values(params.id) : undefined;
        return (await secrets.list(params.id)).map((secret) => ({ ...secret, value: values?.[secret.key] }));
      },
      { access: "self", detail: { summary: "List a workspace's secrets; its own token also gets the values" } },
    )
    .get("/workspaces/:id/secrets/values", ({ params }) => secrets.values(params.id), {
      access: "own",
      detail: { summary: "A workspace's secrets and the global ones, by key" },
    })
    .post("/workspaces/:id/secrets", ({ params, body }) => save(params.id, body), saving)
    .put("/workspaces/:id/secrets", ({ params, body }) => save(params.id, body), saving)
    .delete("/workspaces/:id/secrets/:key", ({ params }) => remove(params.id, params.key), {
      access: "self",
      detail: { summary: "Delete a workspace's secret" },
    })
    .get(
      "/workspaces/:id/model",
      async ({ params }) => {
        await workspaces.require(params.id);
        const model = await secrets.value(params.id, MODEL_SECRET);
        return model ? { model, source: "workspace_secrets" } : { model: "", source: "default" };
      },
      { access: "self", detail: { summary: "The model that overrides the workspace's config" } },
    )
    .put(
      "/workspaces/:id/model",
      async ({ params: { id }, body: { model } }) => {
        checkModelName(model);
        if (model === "") await change(id, (tx) => secrets.remove(tx, id, MODEL_SECRET));
        else await save(id, { key: MODEL_SECRET, value: model });
        return model === "" ? { status: "cleared" } : { status: "saved", model };
      },
      {
        access: "self",
        body: t.Object({ model: t.String() }),
        detail: { summary: "Override the workspace's model; an empty one clears the override" },
      },
    );
}
