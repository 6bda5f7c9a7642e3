import type { Environment } from "../../infra/environment.ts";
import { type Refusal, unavailable } from "../../infra/errors.ts";
import { fetchVerbatim } from "../../infra/http/relay.ts";
import type { TenantPlace } from "../../infra/launchers/tenant.ts";
import { messageOf } from "../../protocol/values.ts";

const POLL_MS = 10;
const CALL_MS = 10_000;

/** One launch of an org's server, from its start to its end. */
export interface Tenant {
  place: TenantPlace;
  /** Null until it is healthy, and again once it is closing. */
  url(): string | null;
  /** Gives null if it ends without having been healthy. */
  healthy: Promise<string | null>;
  /** Why it no longer serves, as the end of a sentence about it. */
  ended: Promise<string>;
  /** Runs work on its agents, for which `close` waits; so nothing is started after the stop. 503 once it is closing. */
  during<T>(work: () => Promise<T>): Promise<T>;
  /** Calls it as its admin. */
  call(method: string, path: string, body?: unknown): Promise<unknown>;
  close(): Promise<void>;
}

export const notRunning = (): Refusal => unavailable("this org's server is not running", { retry_after: 2 });

export function launchTenant(place: TenantPlace, env: Environment, startSeconds: number): Tenant {
  const healthy = Promise.withResolvers<string | null>();
  const pending = new Set<Promise<unknown>>();
  let url: string | null = null;
  let closing = false;

  const started = place.stop().then(() => place.start(env));

  async function isHealthy(address: string): Promise<boolean> {
    const signal = AbortSignal.timeout(CALL_MS);
    return (await fetchVerbatim(new URL("/health", address), { signal }).catch(() => null))?.ok ?? false;
  }

  async function serve(): Promise<string> {
    const server = await started;
    let over = false;
    const ended = server.ended.then((how) => {
      over = true;
      return `ended with ${how}`;
    });
    const deadline = performance.now() + startSeconds * 1000;
    while (!over && !closing && !url) {
      const address = server.address();
      if (address && (await isHealthy(address))) url = address;
      else if (performance.now() > deadline) return `did not answer within ${startSeconds} seconds`;
      else await Bun.sleep(POLL_MS);
    }
    healthy.resolve(url);
    return ended;
  }

  return {
    place,
    url: () => (closing ? null : url),
    healthy: healthy.promise,
    ended: serve()
      .catch((error: unknown) => `could not be started: ${messageOf(error)}`)
      .finally(() => healthy.resolve(null)),

    during(work) {
      if (closing) return Promise.reject(notRunning());
      const doing = work().finally(() => pending.delete(doing));
      pending.add(doing);
      return doing;
    },

    async call(method, path, body) {
      if (!url || closing) throw notRunning();
      const headers = { authorization: `Bearer ${env.ADMIN_TOKEN}`, "accept-encoding": "identity" };
      const init = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(CALL_MS) };
      const answer = await fetchVerbatim(new URL(path, url), init);
      if (!answer.ok) throw new Error(`the tenant answered ${answer.status}`);
      return answer.json();
    },

    async close() {
      closing = true;
      healthy.resolve(null);
      await Promise.allSettled([started, ...pending]);
      await place.stop();
    },
  };
}
