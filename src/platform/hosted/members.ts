import { callControlPlane } from "../../infra/control-plane.ts";
import { sha256 } from "../../infra/digest.ts";
import { parseJson, readBytes } from "../../infra/http/body.ts";
import { KIB } from "../../protocol/sizes.ts";
import { isObject, messageOf, truncate } from "../../protocol/values.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Base } from "../base.ts";

const LIMIT_MS = 3000;
const YES_MS = 30_000;
const NO_MS = 5000;
const MAX_VERDICTS = 10_000;
export const MEMBER = "member:";

export interface Member {
  credentialId: string;
  userId: string;
}

/** The org's people, as the control plane knows them. A self-hosted server has none. */
export interface Members {
  /** Whose `Cookie` header this is; null for anyone else, and while the control plane cannot say. */
  verify(cookie: string, options: { mayAsk: boolean }): Promise<Member | null>;
}

interface Verdict {
  member: Member | null;
  until: number;
}

type Deps = Pick<Base, "settings" | "clock" | "loops" | "log"> & {
  credentials: Pick<Credentials, "isWatched" | "end">;
};

export function createMembers({ settings, clock, loops, log, credentials }: Deps, capacity = MAX_VERDICTS): Members {
  const { controlPlane, orgSlug: slug } = settings;
  if (!controlPlane || !slug) return { verify: async () => null };
  const path = `/cp/auth/tenant-member?${new URLSearchParams({ slug })}`;
  const verdicts = new Map<string, Verdict>();
  const asking = new Map<string, Promise<Verdict | undefined>>();
  /** The cookies that may have a socket or stream open, which must end with the membership. */
  const admitted = new Map<string, { cookie: string; at: number }>();

  const ask = async (credentialId: string, cookie: string): Promise<Verdict> => {
    const answer = await callControlPlane(controlPlane, path, {
      headers: { cookie },
      signal: AbortSignal.timeout(LIMIT_MS),
    });
    const bytes = await readBytes(answer, 64 * KIB);
    // Such an answer is about the control plane, or a proxy before it, and not about the cookie.
    if (answer.status >= 500 || answer.status === 429) throw new Error(`it answered ${answer.status}`);
    const body = answer.status === 200 ? parseJson(bytes) : null;
    if (!isObject(body) || body.member !== true) return { member: null, until: clock.now() + NO_MS };
    return { member: { credentialId, userId: truncate(String(body.user_id ?? ""), 200) }, until: clock.now() + YES_MS };
  };

  function remember(id: string, verdict: Verdict): Verdict {
    verdicts.delete(id);
    if (verdicts.size >= capacity) verdicts.delete(verdicts.keys().next().value ?? "");
    verdicts.set(id, verdict);
    return verdict;
  }

  async function verdictOn(id: string, cookie: string, mayAsk: boolean): Promise<Verdict | undefined> {
    const known = verdicts.get(id);
    if (known && known.until > clock.now()) return known;
    if (!mayAsk) return undefined;
    return asking.getOrInsertComputed(id, () =>
      ask(id, cookie)
        .then(
          (verdict) => remember(id, verdict),
          (error) => void log.warn("the control plane could not verify a session", { cause: messageOf(error) }),
        )
        .finally(() => asking.delete(id)),
    );
  }

  loops.every("member-sessions", 1000, async () => {
    const checks = [...admitted].map(async ([id, { cookie, at }]) => {
      if (!credentials.isWatched(id)) {
        if (clock.now() - at > YES_MS) admitted.delete(id);
      } else if ((await verdictOn(id, cookie, true))?.member === null) {
        admitted.delete(id);
        credentials.end(id);
      }
    });
    await Promise.all(checks);
  });

  return {
    async verify(cookie, { mayAsk }) {
      const id = MEMBER + sha256(`${slug}\n${cookie}`);
      const member = (await verdictOn(id, cookie, mayAsk))?.member ?? null;
      if (member) admitted.set(id, { cookie, at: clock.now() });
      return member;
    },
  };
}
