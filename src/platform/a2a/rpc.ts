import { Refusal } from "../../infra/errors.ts";
import { parseJson, readBytes } from "../../infra/http/body.ts";
import type { RpcId } from "../../protocol/a2a.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject, truncate } from "../../protocol/values.ts";
import { type Fields, VERSION_HEADER, type Version } from "./shapes.ts";

const STRUCT = "type.googleapis.com/google.protobuf.Struct";

const CODES = {
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  refused: -32000,
  taskNotFound: -32001,
  notCancelable: -32002,
  noPushNotifications: -32003,
  unsupported: -32004,
  noExtendedCard: -32007,
  versionNotSupported: -32009,
} as const;

/** A refusal that A2A or JSON-RPC has a code for. It travels with HTTP status 200. */
export class RpcError extends Refusal {
  readonly code: number;

  constructor(kind: keyof typeof CODES, message: string) {
    super(200, message);
    this.code = CODES[kind];
  }
}

/** Any other refusal keeps the status that the proxy gives it, which is what makes a client wait or sign in. */
export function failure(id: RpcId, refusal: Refusal, version: Version | undefined): { status: number; body: Fields } {
  const { message, fields, status } = refusal;
  const code = refusal instanceof RpcError ? refusal.code : status === 400 ? CODES.invalidParams : CODES.refused;
  const details = version === "0.3" ? fields : [{ "@type": STRUCT, value: fields }];
  const data = Object.keys(fields).length > 0 ? details : undefined;
  return { status: status === 400 ? 200 : status, body: { jsonrpc: "2.0", id, error: { code, message, data } } };
}

function askedVersion(request: Request): string {
  return request.headers.get(VERSION_HEADER) || new URL(request.url).searchParams.get("A2A-Version") || "0.3";
}

/** A patch number makes no difference to the protocol. */
export function knownVersion(request: Request): Version | undefined {
  return /^(0\.3|1\.0)(\.\d+)?$/.exec(askedVersion(request))?.[1] as Version | undefined;
}

export function requireVersion(request: Request): Version {
  const version = knownVersion(request);
  if (version) return version;
  const asked = truncate(askedVersion(request), 40);
  throw new RpcError("versionNotSupported", `A2A version ${asked} is not supported; use 1.0 or 0.3`);
}

export async function readBody(request: Request): Promise<unknown> {
  const bytes = await readBytes(request, MIB);
  try {
    return parseJson(bytes);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new RpcError("parse", error.inFull);
  }
}

export function idOf(body: unknown): RpcId {
  return isObject(body) && (typeof body.id === "string" || typeof body.id === "number") ? body.id : null;
}

export function callOf(body: unknown): { method: string; params: unknown } {
  if (!isObject(body)) throw new RpcError("invalidRequest", "the body must be one JSON-RPC request, as an object");
  if (body.jsonrpc !== "2.0") throw new RpcError("invalidRequest", 'jsonrpc must be "2.0"');
  if (typeof body.method !== "string") throw new RpcError("invalidRequest", "method must be a string");
  if (idOf(body) !== (body.id ?? null)) throw new RpcError("invalidRequest", "id must be a string or a number");
  return { method: body.method, params: body.params ?? {} };
}
