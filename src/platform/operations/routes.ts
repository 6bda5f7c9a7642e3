import { gitSha, version } from "../../infra/self.ts";
import type { Router } from "../auth/router.ts";
import type { BackupSchedule } from "../backup/schedule.ts";
import type { Base } from "../base.ts";
import type { Metrics } from "./metrics.ts";

type Deps = Pick<Base, "db" | "loops" | "cluster"> & { router: Router; metrics: Metrics; backups: BackupSchedule };

export function operationRoutes({ router, db, loops, cluster, metrics, backups }: Deps) {
  return router()
    .get("/health", () => ({ status: "ok" }), { access: "public", detail: { summary: "The server is running" } })
    .get(
      "/ready",
      async () => {
        await db.read.selectFrom("settings").select("key").limit(1).execute();
        return { status: "ready" };
      },
      { access: "public", detail: { summary: "The server can reach its database; 503 if not" } },
    )
    .get("/buildinfo", () => ({ git_sha: gitSha, version }), { access: "public", detail: { summary: "This build" } })
    .get(
      "/admin/liveness",
      () => ({ subsystems: loops.liveness(), server: cluster.id, leads: cluster.leads(), backups: backups.status() }),
      {
        access: "admin",
        detail: { summary: "When each background loop last ran, whether this server leads, and how its backups went" },
      },
    )
    .get("/metrics", () => metrics.scrape(), { access: "admin", detail: { summary: "Prometheus metrics" } });
}
