import type { Static, TSchema } from "@sinclair/typebox";
import { sql } from "kysely";
import { isOutage } from "../infra/database/outage.ts";
import { sameSecret } from "../infra/digest.ts";
import { badRequest, forbidden, notFound, Refusal } from "../infra/errors.ts";
import { bearerIn } from "../infra/http/bearer.ts";
import { parseJson, readBytes } from "../infra/http/body.ts";
import type { Log } from "../infra/log.ts";
import {
  type Capability,
  ForgetRecord,
  NamespaceName,
  PatchNamespace,
  PutNamespace,
  SearchRecords,
  WriteRecord,
} from "../infra/memory/contract.ts";
import { checked } from "../infra/memory/input.ts";
import { Uuid } from "../protocol/schema.ts";
import { MIB } from "../protocol/sizes.ts";
import type { Namespaces } from "./namespaces.ts";
import type { Records } from "./records.ts";
import type { Storage } from "./storage.ts";

const VERSION = "1.0.0";
const MAX_BODY_BYTES = 2 * MIB;
const CODES: Record<number, string> = { 400: "bad_request", 403: "forbidden", 404: "not_found" };

interface Deps {
  storage: Storage;
  namespaces: Namespaces;
  records: Records;
  token: string | null;
  log: Log;
}

export function createHandler({ storage, namespaces, records, token, log }: Deps) {
  const capabilities: Capability[] = ["fts", "ttl", "pin", "propagation"];
  if (storage.comparesVectors) capabilities.push("embedding");

  async function health(): Promise<Response> {
    const answers = await sql`select 1`.execute(storage.db).catch(() => null);
    const body = { status: answers ? "ok" : "degraded", version: VERSION, capabilities };
    return Response.json(body, { status: answers ? 200 : 503 });
  }

  async function route(request: Request): Promise<Response> {
    const segments = new URL(request.url).pathname.split("/");
    const pattern = segments.map((segment, at) => (at === 3 ? "*" : segment)).join("/");
    const name = (): string => checked(NamespaceName, decoded(segments[3]), "the namespace");
    const body = async <Schema extends TSchema>(schema: Schema): Promise<Static<Schema>> =>
      checked(schema, parseJson(await readBytes(request, MAX_BODY_BYTES)), "the body");

    switch (`${request.method} ${pattern}`) {
      case "GET /v1/health":
        return health();
      case "PUT /v1/namespaces/*":
        return Response.json(await namespaces.put(name(), await body(PutNamespace)));
      case "PATCH /v1/namespaces/*":
        return Response.json(await namespaces.patch(name(), await body(PatchNamespace)));
      case "DELETE /v1/namespaces/*":
        await namespaces.remove(name());
        return new Response(null, { status: 204 });
      case "POST /v1/namespaces/*/memories":
        return Response.json(await records.write(name(), await body(WriteRecord)), { status: 201 });
      case "POST /v1/search":
        return Response.json({ memories: await records.search(await body(SearchRecords)) });
      case "DELETE /v1/memories/*":
        await records.forget(checked(Uuid, segments[3], "the id"), (await body(ForgetRecord)).requested_by_namespace);
        return new Response(null, { status: 204 });
      default:
        throw notFound("no such route");
    }
  }

  function failure(error: unknown): Response {
    if (error instanceof Refusal) {
      const status = error.status in CODES ? error.status : 400;
      const details = error.fields.detail ? { cause: error.fields.detail } : undefined;
      return Response.json({ code: CODES[status], message: error.message, details }, { status });
    }
    log.error("a request failed", { error });
    return isOutage(error)
      ? Response.json({ code: "unavailable", message: "the database is unavailable or full" }, { status: 503 })
      : Response.json({ code: "internal", message: "the sidecar's log has the cause" }, { status: 500 });
  }

  return async (request: Request): Promise<Response> => {
    try {
      admit(request.headers, token);
      return await route(request);
    } catch (error) {
      return failure(error);
    }
  };
}

function admit(headers: Headers, token: string | null): void {
  // Loopback alone does not keep out a page in the operator's browser.
  if (headers.has("origin")) throw forbidden("the sidecar does not answer web pages");
  if (token === null) return;
  const sent = bearerIn(headers) ?? "";
  if (!sameSecret(token, sent)) throw forbidden("send MEMORY_PLUGIN_TOKEN as the bearer token");
}

function decoded(segment = ""): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badRequest("the path has a malformed percent escape");
  }
}
