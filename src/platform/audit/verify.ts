import type { Base } from "../base.ts";
import type { Signer } from "./chain.ts";
import { follows, type Start, startOf } from "./start.ts";

const PAGE = 500;
/** A chain of fewer events is checked whole at every call. */
const LONG_CHAIN = 1000;
const TRUSTED_MS = 3_600_000;

export interface Verdict {
  valid: boolean;
  /** When the check of the oldest events began. */
  checkedAt: number;
  pruned: number;
  /** How many events are stored, if the chain is valid. */
  stored: number;
}

/** How far a check has come. `position` counts pruned events too. */
interface Mark {
  seq: number;
  hmac: string | null;
  position: number;
  checkedAt: number;
}

/** A long chain is checked whole once an hour or when asked to, and otherwise from where the last check ended. */
export type Verify = (workspaceId: string, whole: boolean) => Promise<Verdict>;

export function createVerify({ db, clock, signer }: Pick<Base, "db" | "clock"> & { signer: Signer }): Verify {
  const marks = new Map<string, Mark>();
  const underway = new Map<string, Promise<unknown>>();
  const chainOf = (id: string) => db.read.selectFrom("audit").selectAll().where("agent_id", "=", id);
  const endOf = (id: string) =>
    db.read.selectFrom("audit_ends").selectAll().where("workspace_id", "=", id).executeTakeFirst();

  async function resumable(id: string): Promise<Mark | undefined> {
    const mark = marks.get(id);
    if (!mark || clock.now() - mark.checkedAt >= TRUSTED_MS) return undefined;
    return (await chainOf(id).where("seq", "=", mark.seq).executeTakeFirst())?.hmac === mark.hmac ? mark : undefined;
  }

  /** Moves `mark` to the last sound event. The end is read first, so that events added meanwhile can only come after it. */
  async function holdsFrom(id: string, mark: Mark): Promise<boolean> {
    const end = await endOf(id);
    let reachedEnd = mark.hmac === end?.hmac;
    for (let more = true; more; ) {
      const page = await chainOf(id).where("seq", ">", mark.seq).orderBy("seq").limit(PAGE).execute();
      for (const row of page) {
        if (!follows(signer, row, mark.hmac)) return false;
        Object.assign(mark, { seq: row.seq, hmac: row.hmac, position: mark.position + 1 });
        reachedEnd ||= row.hmac === end?.hmac;
      }
      more = page.length === PAGE;
      if (more) await new Promise((resolve) => setImmediate(resolve));
    }
    if (!end) return mark.hmac === null || (await endOf(id)) !== undefined;
    return reachedEnd && end.seal === signer.seal(id, end.hmac);
  }

  async function check(id: string, start: Start | undefined): Promise<Verdict> {
    if (!start) return { valid: false, checkedAt: clock.now(), pruned: 0, stored: 0 };
    const { hmac, pruned } = start;
    const mark = (await resumable(id)) ?? { seq: 0, hmac, position: pruned, checkedAt: clock.now() };
    const valid = await holdsFrom(id, mark);
    const stored = mark.position - pruned;
    if (stored >= LONG_CHAIN) marks.set(id, mark);
    else marks.delete(id);
    const startNow = valid ? start : await startOf(db.read, signer, id);
    // Pruning took events from under the check.
    if (startNow?.pruned !== pruned) return check(id, startNow);
    return { valid, checkedAt: mark.checkedAt, pruned, stored };
  }

  // One at a time for each chain, so that callers who come together share the work.
  return (id, whole) => {
    const verdict = Promise.resolve(underway.get(id)).then(async () => {
      if (whole) marks.delete(id);
      return check(id, await startOf(db.read, signer, id));
    });
    const over: Promise<unknown> = Promise.allSettled([verdict]).then(
      () => underway.get(id) === over && underway.delete(id),
    );
    underway.set(id, over);
    return verdict;
  };
}
