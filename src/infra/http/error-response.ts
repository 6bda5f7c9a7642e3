import { isOutage } from "../database/outage.ts";
import { Refusal } from "../errors.ts";
import type { Log } from "../log.ts";
import { wellFormedJson } from "./body.ts";

/** The one place where an error body is built. Only a `Refusal` has words that a caller may read. */
export function errorResponse(error: unknown, log: Log): Response {
  if (error instanceof Refusal) {
    const wait = error.fields.retry_after;
    const headers = typeof wait === "number" ? { "retry-after": String(wait) } : undefined;
    // A refusal may quote a part of what was sent, cut anywhere.
    const body = JSON.parse(wellFormedJson(JSON.stringify({ error: error.message, ...error.fields })));
    return Response.json(body, { status: error.status, headers });
  }
  if (isOutage(error)) {
    log.error("the database is unavailable", { cause: String(error) });
    return Response.json(
      { error: "the server's storage is unavailable or full; try again shortly", code: "platform_unavailable" },
      { status: 503 },
    );
  }
  log.error("a request failed", { error });
  return Response.json({ error: "internal error; the server's log has the cause" }, { status: 500 });
}
