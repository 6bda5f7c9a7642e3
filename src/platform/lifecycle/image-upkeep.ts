import { Refusal } from "../../infra/errors.ts";
import type { Backend, Images, Instance } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import { MAX_WAITING } from "../delivery/admit.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import type { Plugins } from "../plugins/plugins.ts";
import type { Secrets } from "../secrets/secrets.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Controls } from "./controls.ts";
import { digestOf, IMAGE, isImage } from "./image-runtime.ts";

/** Changes that come this close together share a restart. */
const GATHER_MS = 500;

type Deps = Pick<Base, "db" | "clock" | "log" | "loops" | "alarms" | "persist"> & {
  backend: Backend;
  events: Events;
  workspaces: Workspaces;
  secrets: Secrets;
  plugins: Plugins;
  tasks: Tasks;
};

/** Does for image runtimes what the link does for ours: passes on changed secrets and files, and waiting tasks. */
export function keepImagesCurrent(deps: Deps, images: Images, restart: Controls["restart"]): void {
  const { db, clock, log, loops, alarms, persist, backend, events, workspaces, secrets, plugins, tasks } = deps;
  /** The `config_version` that each container is known to have. */
  let current = new Map<string, number>();
  let cancel = (): void => {};

  const wake = loops.onLeader("image-upkeep", 30_000, async () => {
    const all = db.read.selectFrom("workspaces").selectAll().where("effective_runtime", "=", IMAGE);
    const rows = await all.where("status", "in", ["provisioning", "online", "degraded"]).execute();
    current = new Map([...current].filter(([id]) => rows.some((row) => row.id === id)));
    const behind = rows.filter(({ id, config_version }) => current.get(id) !== config_version);
    for (const instance of behind.length > 0 ? await backend.list() : []) {
      const row = behind.find(
        ({ id, generation }) => id === instance.workspaceId && generation === instance.generation,
      );
      if (row && !instance.ended) await update(row, instance);
    }
  });

  async function update(row: WorkspaceRow, instance: Instance): Promise<void> {
    const { id, name, config_version } = row;
    try {
      const { folder } = await plugins.agentFolder(row);
      if (digestOf(id, await secrets.values(id), folder) === instance.secretsDigest) {
        await images.configure(id, folder);
        current.set(id, config_version);
      } else if (await stillRuns(id)) await restart(id, { reset: false, byAdmin: false });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      log.warn("a change has not reached an image runtime", { workspace: name, cause: error.message });
    }
  }

  /** A restart would wake a workspace that has been paused meanwhile. */
  async function stillRuns(id: string): Promise<boolean> {
    const status = (await workspaces.find(id))?.status ?? "removed";
    return status === "provisioning" || isServing(status);
  }

  async function deliverWaiting(id: string): Promise<void> {
    const row = await workspaces.find(id);
    if (!row || !isImage(row) || row.delivery_mode !== "push") return;
    await persist(async (tx) => {
      for (const task of await tasks.store.open(id, "submitted", MAX_WAITING, tx.sql)) {
        if (task.attempts === 0) await tasks.store.start(tx, task, "push");
      }
    });
  }

  function wakeSoon(): void {
    cancel();
    cancel = alarms.at(clock.now() + GATHER_MS, wake);
  }

  events.on(["SETTINGS_UPDATED"], wakeSoon);
  events.on(["WORKSPACE_UPDATED"], ({ payload }) => "config_version" in payload && wakeSoon());
  events.on(["WORKSPACE_ONLINE"], ({ workspace_id }) => {
    // A change may have come while the container was being made.
    wakeSoon();
    deliverWaiting(workspace_id ?? "").catch((error: unknown) => log.warn("a queue is stuck", { error }));
  });
}
