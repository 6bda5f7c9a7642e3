import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import { Refusal } from "../../infra/errors.ts";
import type { TenantPlace } from "../../infra/launchers/tenant.ts";
import { takingTurns } from "../../infra/turns.ts";
import { messageOf, truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Org } from "../database.ts";
import type { OrgChange, Orgs } from "../orgs/orgs.ts";
import { tenantEnvironment } from "./environment.ts";
import type { Keys } from "./keys.ts";
import type { HostingSettings } from "./settings.ts";
import { launchTenant, type Tenant } from "./tenant.ts";

/** With the waits between them, enough for the tenant of a killed control plane to let go of its data folder. */
const MAX_ENDS = 5;
const BACKOFF: Backoff = { firstMs: 250 };
/** A tenant that has served this long has its earlier ends forgiven. */
const STABLE_MS = 10_000;
const STARTS_AT_ONCE = 8;
/** The end of a server that refuses a setting, which no second try would mend. */
const BAD_SETTING = "ended with exit status 2";

interface Run {
  halt: AbortController;
  done: Promise<void>;
  tenant?: Tenant;
}

/** Keeps orgs' servers running, and writes what becomes of each to its org's `status`. */
export interface Supervisor {
  /** The orgs that it runs, or is about to. */
  running(): string[];
  tenantOf(orgId: string): Tenant | undefined;
  run(org: Org): void;
  /** Resolves once its server and agents are gone, unless the backend fails. Leaves the status as it is. */
  halt(orgId: string): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "log" | "settings" | "site"> & {
  orgs: Orgs;
  keys: Keys;
  terms: HostingSettings;
  placeOf(orgId: string): TenantPlace;
};

export function createSupervisor(deps: Deps): Supervisor {
  const { db, clock, log, orgs, keys, terms, placeOf } = deps;
  const runs = new Map<string, Run>();
  const inLane = takingTurns();
  let launches = 0;

  const record = ({ id }: Org, change: OrgChange): Promise<void> =>
    db.write(async (tx) => {
      // Billing may have taken the org off meanwhile.
      if ((await orgs.byId(id, tx.sql))?.status !== "awaiting_payment") await orgs.update(tx, id, change);
    });

  /** Gives why the launch ended, and how long it served. */
  async function serveOnce(org: Org, run: Run, halted: Promise<string>): Promise<{ cause: string; servedMs: number }> {
    const env = tenantEnvironment(deps, org, await keys.of(org.id));
    const starting = inLane(String(launches++ % STARTS_AT_ONCE), async () => {
      if (run.halt.signal.aborted) return;
      run.tenant = launchTenant(placeOf(org.id), env, terms.startSeconds);
      await run.tenant.healthy;
    });
    await Promise.race([starting, halted]);
    const { tenant } = run;
    if (!tenant) return { cause: "was stopped", servedMs: 0 };
    try {
      const since = clock.now();
      if (tenant.url()) await record(org, { status: "running", error: null });
      return { cause: await Promise.race([tenant.ended, halted]), servedMs: clock.now() - since };
    } finally {
      await tenant.close().catch((error: unknown) => log.error("could not stop a tenant", { org: org.slug, error }));
      run.tenant = undefined;
    }
  }

  async function lastWords(org: Org): Promise<string> {
    const output = await placeOf(org.id)
      .output(4096)
      .catch(() => "");
    return truncate(output.trim().split("\n").at(-1) ?? "", 500);
  }

  async function supervise(org: Org, run: Run): Promise<void> {
    const { signal } = run.halt;
    const halted = once(signal, "abort").then(() => "was stopped");
    for (let ends = 0; !signal.aborted; ) {
      const { cause, servedMs } = await serveOnce(org, run, halted).catch((error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
        return { cause: `could not be started: ${error.message}`, servedMs: 0 };
      });
      if (signal.aborted) return;
      log.warn("a tenant ended", { org: org.slug, cause });
      ends = servedMs >= STABLE_MS ? 1 : ends + 1;
      if (ends >= MAX_ENDS || cause === BAD_SETTING) {
        const words = cause.startsWith("ended") ? await lastWords(org) : "";
        return record(org, { status: "failed", error: `the org's server ${cause}${words && `: ${words}`}` });
      }
      await record(org, { status: "provisioning" });
      await sleep(backoffMs(BACKOFF, ends - 1), undefined, { signal }).catch(() => {});
    }
  }

  return {
    running: () => [...runs.keys()],
    tenantOf: (orgId) => runs.get(orgId)?.tenant,

    run(org) {
      if (runs.has(org.id)) return;
      const run: Run = { halt: new AbortController(), done: Promise.resolve() };
      runs.set(org.id, run);
      run.done = supervise(org, run)
        .catch((error) => log.error("a tenant will be launched again", { org: org.slug, cause: messageOf(error) }))
        .finally(() => runs.delete(org.id));
    },

    async halt(orgId) {
      const run = runs.get(orgId);
      run?.halt.abort();
      await run?.done;
    },
  };
}
