import type { Activity } from "../../src/protocol/activity.ts";
import type { ModelSettings, Provider, ProviderTest, SaveProvider } from "../../src/protocol/models.ts";
import type { ImportOrg, OrgImport, OrgTemplate } from "../../src/protocol/org.ts";
import type { TaskPage, TaskTree } from "../../src/protocol/task.ts";
import type { CreateWorkspace, UpdateWorkspace, Workspace } from "../../src/protocol/workspace.ts";
import { request } from "./request.ts";

export interface Viewport {
  x: number;
  y: number;
  zoom: number;
}

export type LifecycleAction = "restart" | "pause" | "resume";

type Session = { signed_in: boolean };
type TaskFilter = Partial<Record<"workspace_id" | "source" | "state" | "limit" | "cursor", string>>;

const provider = (name: string): string => `/settings/providers/${encodeURIComponent(name)}`;

/** Every route that the canvas calls. */
export const api = {
  session: () => request<Session>("GET", "/auth/session"),
  signIn: (proof: { code: string } | { token: string }) => request<Session>("POST", "/auth/sign-in", proof),
  signOut: () => request<Session>("POST", "/auth/sign-out"),

  workspaces: () => request<Workspace[]>("GET", "/workspaces"),
  workspace: (id: string) => request<Workspace>("GET", `/workspaces/${id}`),
  createWorkspace: (fields: CreateWorkspace) => request<{ id: string }>("POST", "/workspaces", fields),
  updateWorkspace: (id: string, fields: UpdateWorkspace) => request<unknown>("PATCH", `/workspaces/${id}`, fields),
  lifecycle: (id: string, action: LifecycleAction) => request<unknown>("POST", `/workspaces/${id}/${action}`),
  console: (id: string) => request<{ output: string }>("GET", `/workspaces/${id}/console`),
  viewport: () => request<Viewport>("GET", "/canvas/viewport"),
  saveViewport: (viewport: Viewport) => request<unknown>("PUT", "/canvas/viewport", viewport),

  send: (id: string, { text, ...ids }: { text: string; messageId: string; contextId: string }) =>
    request<{ result?: { id?: string } }>("POST", `/workspaces/${id}/a2a`, {
      jsonrpc: "2.0",
      id: ids.messageId,
      method: "message/send",
      params: {
        message: { role: "user", parts: [{ kind: "text", text }], ...ids },
        configuration: { blocking: false },
      },
    }),
  tasks: (filter: TaskFilter) => request<TaskPage>("GET", `/tasks?${new URLSearchParams(filter)}`),
  taskTree: (id: string) => request<TaskTree>("GET", `/tasks/${id}`),
  cancelTask: (id: string) => request<unknown>("POST", `/tasks/${id}/cancel`),
  /** One that answers a task shows as that task's result. */
  notes: async (id: string) =>
    (await request<Activity[]>("GET", `/workspaces/${id}/activity?method=notify`)).filter((note) => !note.task_id),

  providers: () => request<Provider[]>("GET", "/settings/providers"),
  saveProvider: (name: string, fields: SaveProvider) => request<unknown>("PUT", provider(name), fields),
  deleteProvider: (name: string) => request<unknown>("DELETE", provider(name)),
  testProvider: (name: string) => request<ProviderTest>("POST", `${provider(name)}/test`),
  modelSettings: () => request<ModelSettings>("GET", "/settings/models"),
  saveModelSettings: (fields: Partial<ModelSettings>) => request<unknown>("PUT", "/settings/models", fields),

  orgTemplates: () => request<OrgTemplate[]>("GET", "/org/templates"),
  importOrg: (source: ImportOrg) => request<OrgImport>("POST", "/org/import", source),
};
