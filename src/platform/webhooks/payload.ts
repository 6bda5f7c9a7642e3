import { createHmac, timingSafeEqual } from "node:crypto";
import { badRequest, unauthorized } from "../../infra/errors.ts";
import { parseJson, readBytes } from "../../infra/http/body.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";

/** The body of a delivery, which is not looked into unless its signature holds. */
export async function signedPayload(request: Request, secret: string): Promise<Record<string, unknown>> {
  const signature = /^sha256=([0-9a-f]{64})$/i.exec(request.headers.get("x-hub-signature-256") ?? "")?.[1];
  if (!signature) throw unauthorized("X-Hub-Signature-256 is missing or malformed; give the webhook a secret");
  const bytes = await readBytes(request, MIB);
  if (!timingSafeEqual(Buffer.from(signature, "hex"), createHmac("sha256", secret).update(bytes).digest())) {
    throw unauthorized("invalid webhook signature: the webhook's secret must equal GITHUB_WEBHOOK_SECRET");
  }
  // Unless told otherwise, GitHub sends the JSON as the one field of a form.
  const text = new TextDecoder().decode(bytes);
  const field = text.startsWith("payload=") ? new URLSearchParams(text).get("payload") : null;
  const payload = parseJson(field === null ? bytes : Buffer.from(field));
  if (!isObject(payload)) throw badRequest("invalid JSON", { detail: "the body must be a JSON object" });
  return payload;
}
