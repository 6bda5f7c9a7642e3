import type { ChannelConfig } from "../../../protocol/channel.ts";
import { truncate } from "../../../protocol/values.ts";
import { ChannelError } from "../adapter.ts";
import { reach } from "../reach.ts";

const TIMEOUT_MS = 30_000;

/** Meta states no wait. One person may be sent a message every 6 s, and the other limits are the app's or the number's. */
const WAITS_MS: Record<number, number> = { 4: 60_000, 80007: 60_000, 130429: 1000, 131056: 6000 };
const PASSING = [1, 2, 131000, 131016, 131057, 133004];
const OUTSIDE_WINDOW = 131047;

interface GraphError {
  code: number;
  message?: string;
  error_data?: { details?: string };
}

export async function postMessage(
  apiUrl: string,
  config: ChannelConfig,
  body: object,
  signal: AbortSignal,
): Promise<void> {
  const response = await reach("WhatsApp", `${apiUrl}/${config.phone_number_id}/messages`, {
    method: "POST",
    headers: { authorization: `Bearer ${config.access_token}`, "content-type": "application/json" },
    body: JSON.stringify({ messaging_product: "whatsapp", ...body }),
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  });
  const answer = (await response.json().catch(() => null)) as { error?: GraphError } | null;
  if (response.ok) return;
  throw answer?.error
    ? refusal(answer.error)
    : new ChannelError("transient", `WhatsApp failed to answer (HTTP ${response.status})`);
}

/** By its code, since the HTTP status is 400 for most. */
function refusal({ code, message = "", error_data }: GraphError): ChannelError {
  // Meta's own words for this one may quote the token.
  if (code === 0 || code === 190)
    return new ChannelError("fatal", "WhatsApp rejected access_token: it is wrong or has expired");
  const wait = WAITS_MS[code];
  if (wait) return new ChannelError("rate", `WhatsApp's rate limit is reached (${code})`, wait);
  if (code === OUTSIDE_WINDOW) {
    return new ChannelError("permanent", "WhatsApp takes a message only within 24 hours of that person's last");
  }
  const words = `WhatsApp: ${truncate(error_data?.details ?? message, 300)} (${code})`;
  const lacksPermission = code === 10 || (code >= 200 && code < 300);
  return new ChannelError(lacksPermission ? "fatal" : PASSING.includes(code) ? "transient" : "permanent", words);
}
