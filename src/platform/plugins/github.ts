import { notFound, Refusal, tooMany } from "../../infra/errors.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import type { PluginSettings } from "./settings.ts";
import type { PluginSource } from "./source.ts";

/** Each holds a whole repository in memory. */
const MAX_FETCHES = 4;

/** The operator's token is used for `trusted` callers alone, since it may open repositories that are no plugins. */
export type FetchRepository = (repository: NonNullable<PluginSource["github"]>, trusted: boolean) => Promise<Folder>;

export function createGitHub(settings: PluginSettings, stopping: AbortSignal): FetchRepository {
  const { githubUrl, githubToken, maxBytes, timeoutMs } = settings;
  let running = 0;

  return async ({ owner, repo, ref }, trusted) => {
    if (running >= MAX_FETCHES) throw tooMany(`${MAX_FETCHES} plugins are being fetched already; try again shortly`);
    running++;
    const subject = `${owner}/${repo}${ref && ` at ${ref}`}`;
    const timeout = AbortSignal.timeout(timeoutMs);
    const finished = new AbortController();
    try {
      const response = await fetch(`${githubUrl}/repos/${owner}/${repo}/tarball${ref && `/${ref}`}`, {
        headers: {
          "user-agent": "molecule",
          "accept-encoding": "identity",
          ...(trusted && githubToken ? { authorization: `Bearer ${githubToken}` } : {}),
        },
        // Only `readTarball` may inflate, since it counts.
        decompress: false,
        signal: AbortSignal.any([timeout, stopping, finished.signal]),
      });
      if (response.status === 404) throw notFound("GitHub has no such repository or ref, or it is private");
      if (!response.ok || !response.body) throw new Error(describeAnswer(response));
      return await (await import("../../infra/files/tarball.ts")).readTarball(response.body, maxBytes);
    } catch (error) {
      if (error instanceof Refusal) throw new Refusal(error.status, `${subject}: ${error.message}`);
      if (timeout.aborted) throw new Refusal(504, `${subject} did not arrive within ${timeoutMs / 1000} s`);
      throw new Refusal(502, `${subject} could not be fetched: ${messageOf(error)}`);
    } finally {
      finished.abort();
      running--;
    }
  };
}

function describeAnswer({ status, headers }: Response): string {
  if (status === 429 || (status === 403 && headers.get("x-ratelimit-remaining") === "0")) {
    return "GitHub's rate limit is used up; wait, or set MOLECULE_GITHUB_TOKEN";
  }
  return status === 401 ? "GitHub wants a valid MOLECULE_GITHUB_TOKEN" : `GitHub answered ${status}`;
}
