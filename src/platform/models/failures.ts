import { errorCode } from "../../infra/errors.ts";
import { readBytes } from "../../infra/http/body.ts";
import type { ProviderKind } from "../../protocol/models.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject, messageOf, truncate } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { Connection } from "./connection.ts";
import { FORMATS } from "./formats.ts";

const MAX_WORDS = 2000;
/** Anything shorter is a placeholder, and hiding it would garble ordinary words. */
const MIN_SECRET_LENGTH = 6;

export type Redact = (text: string) => string;

export function redactor(secrets: (string | null)[]): Redact {
  const forms = secrets
    .flatMap((secret) => (secret && secret.trim().length >= MIN_SECRET_LENGTH ? [secret.trim()] : []))
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
    .sort((a, b) => b.length - a.length);
  return (text) => forms.reduce((rest, secret) => rest.replaceAll(secret, "[redacted]"), text);
}

/** Empty if it cannot be read: the status then says all there is. */
export function errorText(response: Response): Promise<string> {
  return readBytes(response, MIB).then(
    (bytes) => new TextDecoder().decode(bytes),
    () => "",
  );
}

/** The message in an error's body, wherever this provider, or a proxy before it, puts that. */
export function ownWords(text: string, redact: Redact): string {
  const json = redactedJson(text, redact);
  const body = Array.isArray(json) ? json[0] : json;
  const { error, message, detail } = isObject(body) ? body : ({} as Record<string, unknown>);
  const stated = [isObject(error) ? error.message : error, message, detail].find((found) => typeof found === "string");
  const words = stated ?? (json === undefined ? withoutMarkup(redact(text)) : JSON.stringify(json));
  return truncate(words.trim(), MAX_WORDS).toWellFormed();
}

/** A provider's error as it came, if client libraries can read it so, and else its words in a form that they can. */
export function errorBody(kind: ProviderKind, text: string, redact: Redact): object {
  const body = redactedJson(text, redact);
  const readable = isObject(body) && isObject(body.error) && typeof body.error.message === "string";
  return readable ? body : FORMATS[kind].error(ownWords(text, redact));
}

/** Undefined for what is not JSON. No text in it holds a secret, however that was escaped. */
function redactedJson(text: string, redact: Redact): unknown {
  return tryJson(text, (_, value) => (typeof value === "string" ? redact(value) : value));
}

function withoutMarkup(text: string): string {
  if (!text.trimStart().startsWith("<")) return text;
  return /<title>([^<]+)/i.exec(text)?.[1] ?? text.replace(/<[^<>]*>/g, " ").replace(/\s+/g, " ");
}

export function describeStatus({ name }: Connection, { status, headers }: Response, words: string): string {
  const target = status < 400 ? URL.parse(headers.get("location") ?? "") : null;
  if (target) return `${name} redirects to ${target.origin}${target.pathname}; correct its base URL`;
  return `${name} answered ${status}${words ? `: ${words}` : ""}`;
}

/** Never in the runtime's own words where it has a code, since those quote the whole address. */
export function describeUnreachable({ name, base_url }: Connection, error: unknown): string {
  const code = errorCode(error);
  const cause = /refused/i.test(code) ? "nothing answers there" : code || messageOf(error);
  return `the model provider ${name} cannot be reached at ${new URL(base_url).origin} (${cause})`;
}
