import type { Environment } from "../../infra/environment.ts";
import type { Settings } from "../../platform/settings.ts";

export const PATIENCE_MS = 10_000;

/** A fault stops the server or a configured part of it. A warning is something that works, but may not for long. */
export interface Finding {
  status: "ok" | "skipped" | "warning" | "fault";
  detail: string;
  remedy?: string;
}

/** The installation as a server would see it. */
export interface Subject {
  env: Environment;
  settings: Settings;
}

export const ok = (detail: string): Finding => ({ status: "ok", detail });
export const skipped = (detail: string): Finding => ({ status: "skipped", detail });
export const warning = (detail: string, remedy: string): Finding => ({ status: "warning", detail, remedy });
export const fault = (detail: string, remedy: string): Finding => ({ status: "fault", detail, remedy });

/** The server's own errors are a cause, a semicolon and a remedy. `otherwise` is for one that names none. */
export function faultFrom(sentence: string, otherwise: string): Finding {
  const at = sentence.lastIndexOf("; ");
  return at < 0 ? fault(sentence, otherwise) : fault(sentence.slice(0, at), sentence.slice(at + 2));
}

/** Leaves out the user, the password and the query. */
export function placeOf(url: string): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

/** What to try when an outside service cannot be reached for this cause. */
export function networkRemedy(cause: string, otherwise: string): string {
  if (/CERT|SIGNATURE/.test(cause)) return "name the authority of its certificate in NODE_EXTRA_CA_CERTS";
  return /PROXY|\b407\b/.test(cause) ? "check HTTPS_PROXY and its password, or list the host in NO_PROXY" : otherwise;
}
