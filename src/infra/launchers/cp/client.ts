import { TENANT_TOKEN_HEADER } from "../../../protocol/hosting.ts";
import { KIB } from "../../../protocol/sizes.ts";
import { isObject, messageOf, truncate } from "../../../protocol/values.ts";
import { tryJson } from "../../../protocol/wire.ts";
import { type ControlPlaneAddress, callControlPlane } from "../../control-plane.ts";
import { type Environment, environmentReader } from "../../environment.ts";
import { Refusal, UsageError } from "../../errors.ts";
import { readBytes } from "../../http/body.ts";
import type { Log } from "../../log.ts";
import { BackendAway } from "../backend.ts";

const CALL_MS = 120_000;
const CONFIG_MS = 10_000;
const MAX_ANSWER_BYTES = 64 * KIB;
const MAX_SETTING_BYTES = 4 * KIB;
/** What a proxy says for a control plane that is down, and what that says when it is busy. */
const AWAY = [429, 502, 503, 504];

interface Call {
  body?: unknown;
  /** The one status that means success; else any 2xx. */
  status?: number;
  maxBytes?: number;
  asOperator?: boolean;
}

/** Gives the answer's JSON. Rejects with `BackendAway`, or with a `Refusal` that has the control plane's status. */
export type CallControlPlane = (method: string, path: string, call?: Call) => Promise<unknown>;

export interface ClientOptions {
  env: Environment;
  orgId: string;
  adminToken: string;
  stopping: AbortSignal;
  log: Log;
}

function addressIn(env: Environment, names: string[]): ControlPlaneAddress | undefined {
  const read = environmentReader(env);
  const url = names.map((name) => read.url(name, ["http", "https"])).find(Boolean);
  return url ? { url, socket: read.text("MOLECULE_CP_SOCKET") } : undefined;
}

/** The `MOLECULE_CP_*` settings as the control plane has them now; none if it cannot say. */
async function fetchSettings({ env, orgId, adminToken, log }: ClientOptions): Promise<Environment> {
  const address = addressIn(env, ["CP_PROVISION_URL", "MOLECULE_CP_URL", "CP_UPSTREAM_URL"]);
  if (!address) return {};
  try {
    const answer = await callControlPlane(address, "/cp/tenants/config", {
      headers: { authorization: `Bearer ${adminToken}`, "x-molecule-org-id": orgId },
      signal: AbortSignal.timeout(CONFIG_MS),
    });
    const given = await jsonOf(answer, MAX_ANSWER_BYTES);
    if (!answer.ok || !isObject(given)) throw new Error(`it answered ${answer.status}`);
    const fits = (value: unknown) => typeof value === "string" && Buffer.byteLength(value) <= MAX_SETTING_BYTES;
    const taken = Object.entries(given).filter(([name, value]) => /^MOLECULE_CP_\w+$/.test(name) && fits(value));
    const settings = Object.fromEntries(taken) as Environment;
    addressIn(settings, ["MOLECULE_CP_URL"]);
    return settings;
  } catch (error) {
    log.warn("the control plane gave no settings, so the environment's apply", { cause: messageOf(error) });
    return {};
  }
}

async function jsonOf(answer: Response, maxBytes: number): Promise<unknown> {
  return tryJson(new TextDecoder().decode(await readBytes(answer, maxBytes)));
}

/** Throws a `UsageError` when no setting names the control plane. */
export async function connectControlPlane(options: ClientOptions): Promise<CallControlPlane> {
  const env = { ...options.env, ...(await fetchSettings(options)) };
  const read = environmentReader(env);
  const address = addressIn(env, ["CP_PROVISION_URL", "MOLECULE_CP_URL"]);
  if (!address)
    throw new UsageError("MOLECULE_PROVISIONER is cp, so set MOLECULE_CP_URL to the control plane's address");
  const secret = read.text("MOLECULE_CP_SHARED_SECRET") ?? read.text("PROVISION_SHARED_SECRET") ?? "";
  const operatorToken = read.text("CP_ADMIN_API_TOKEN");

  return async (method, path, { body, status, maxBytes = MAX_ANSWER_BYTES, asOperator } = {}) => {
    const headers = {
      authorization: `Bearer ${(asOperator && operatorToken) || secret}`,
      [TENANT_TOKEN_HEADER]: options.adminToken,
      "content-type": "application/json",
    };
    const signal = AbortSignal.any([options.stopping, AbortSignal.timeout(CALL_MS)]);
    const away = (error?: unknown): never => {
      throw error instanceof Refusal
        ? new Refusal(502, "the control plane's answer is too large")
        : new BackendAway("the control plane does not answer");
    };
    const request = { method, headers, body: JSON.stringify(body), signal };
    const answer = await callControlPlane(address, path, request).catch(away);
    const json = await jsonOf(answer, maxBytes).catch(away);
    if (status ? answer.status === status : answer.ok) return json;
    if (AWAY.includes(answer.status)) away();
    // Only its `error` is quoted: a whole body could echo the token that was sent.
    const reason = isObject(json) && typeof json.error === "string" ? truncate(json.error, 1000) : "";
    throw new Refusal(answer.status, reason || `the control plane answered ${answer.status}`);
  };
}
