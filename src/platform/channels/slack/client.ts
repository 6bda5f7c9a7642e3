import {
  type Logger,
  LogLevel,
  WebAPIHTTPError,
  WebAPIPlatformError,
  WebAPIRateLimitedError,
  WebAPIRequestError,
  type WebClientOptions,
} from "@slack/web-api";
import { ChannelError } from "../adapter.ts";
import { reach, waitMs } from "../reach.ts";

const TIMEOUT_MS = 30_000;

const REJECTED =
  /^(not_authed|invalid_auth|invalid_token|token_(revoked|expired)|account_inactive|not_allowed_token_type|missing_scope|team_disabled|no_(service|service_id|team|active_hooks))$/;
const PASSING = /^(internal_error|fatal_error|rollup_error|service_unavailable|request_timeout|team_added_to_org)$/;
const REMEDIES: Record<string, string> = {
  not_in_channel: "; invite the bot to the channel",
  channel_not_found: "; check channel_id, and invite the bot to a private channel",
};

const ignore = (): void => {};

/** The libraries' own logger prints to the console, with socket addresses and whole payloads. */
const SILENT: Logger = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
  setLevel: ignore,
  setName: ignore,
  getLevel: () => LogLevel.ERROR,
};

/** For a client that tries once: the outbox and the listener's supervisor do the waiting. */
export function clientOptions(apiUrl: string, signal: AbortSignal): WebClientOptions {
  return {
    slackApiUrl: apiUrl,
    logger: SILENT,
    retryConfig: { retries: 0 },
    rejectRateLimitedCalls: true,
    fetch: (url, init) => reach("Slack", url, { ...(init as RequestInit), signal: limited(signal) }),
  };
}

/** A library's error in words of our own. `key` names the credential that the call was made with. */
export function failureOf(error: unknown, key: string): ChannelError {
  const cause = error instanceof WebAPIRequestError ? error.original : error;
  if (cause instanceof ChannelError) return cause;
  if (cause instanceof WebAPIRateLimitedError) return throttled(cause.retryAfter);
  if (cause instanceof WebAPIPlatformError) return refusal(cause.data.error, key);
  const status = cause instanceof WebAPIHTTPError ? ` (HTTP ${cause.statusCode})` : "";
  return new ChannelError("transient", `Slack failed to answer${status}`);
}

/** An incoming webhook or a response URL, which answer with a status and one word. */
export async function postToHook(url: string, message: object, signal: AbortSignal): Promise<void> {
  const response = await reach("Slack", url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(message),
    signal: limited(signal),
  });
  const word = await response.text();
  if (response.ok) return;
  if (response.status === 429) throw throttled(response.headers.get("retry-after"));
  if (response.status >= 500) throw new ChannelError("transient", `Slack failed to answer (HTTP ${response.status})`);
  // A webhook that Slack cannot make out redirects to its manual.
  throw refusal(response.status < 400 ? "no_service" : word, "webhook_url");
}

function limited(signal: AbortSignal): AbortSignal {
  return AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
}

function throttled(seconds: unknown): ChannelError {
  return new ChannelError("rate", "Slack's rate limit is reached", waitMs(seconds));
}

function refusal(word: string, key: string): ChannelError {
  // A body that is not Slack's arrives here whole, and a proxy's error page may quote the request.
  if (!/^[a-z_]{1,60}$/.test(word))
    return new ChannelError("transient", "Slack's address does not answer as Slack does");
  if (/^rate_?limited$/.test(word)) return throttled(1);
  if (REJECTED.test(word)) return new ChannelError("fatal", `Slack rejected ${key} (${word})`);
  return new ChannelError(PASSING.test(word) ? "transient" : "permanent", `Slack: ${word}${REMEDIES[word] ?? ""}`);
}
