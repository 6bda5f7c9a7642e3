import { Refusal } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Billing } from "../billing/billing.ts";
import type { ErasureStep, Org } from "../database.ts";
import type { Hosting } from "../hosting/hosting.ts";
import type { Orgs } from "./orgs.ts";

const RESUME_EVERY_MS = 300_000;

/** Resolves when nothing of the org is left. After a failure or a crash it goes on from the step that it had reached. */
export type Erase = (orgId: string) => Promise<void>;

interface Deps extends Base {
  orgs: Orgs;
  billing: Billing;
  hosting: Hosting;
}

export function createErasure({ db, log, loops, orgs, billing, hosting }: Deps): Erase {
  const steps: [ErasureStep, (org: Org) => Promise<unknown>][] = [
    ["billing", (org) => billing.close(org.id)],
    ["infrastructure", (org) => hosting.erase(org)],
    ["database", (org) => db.write(({ sql }) => sql.deleteFrom("orgs").where("id", "=", org.id).execute())],
  ];
  const underWay = new Map<string, Promise<void>>();

  async function run(orgId: string): Promise<void> {
    const org = await orgs.byId(orgId);
    if (!org) return;
    const reached = steps.findIndex(([step]) => step === org.erasure_step);
    for (const [step, work] of steps.slice(Math.max(0, reached))) {
      try {
        await db.write((tx) => orgs.update(tx, orgId, { erasure_step: step }));
        await work({ ...org, erasure_step: step });
      } catch (error) {
        log.error("an erasure stopped", { slug: org.slug, step, error });
        throw new Refusal(500, `the erasure stopped at the ${step} step; delete the org again to resume it`, { step });
      }
    }
    log.info("an org was erased", { slug: org.slug });
  }

  const erase: Erase = (orgId) =>
    underWay.getOrInsertComputed(orgId, () => run(orgId).finally(() => underWay.delete(orgId)));

  loops.every("erasures", RESUME_EVERY_MS, async () => {
    const unfinished = await db.read.selectFrom("orgs").select("id").where("erasure_step", "is not", null).execute();
    await Promise.allSettled(unfinished.map(({ id }) => erase(id)));
  });
  return erase;
}
