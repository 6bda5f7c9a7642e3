import { badRequest } from "../../infra/errors.ts";

const MAX_TIMEOUT_SECONDS = 86_400;

/** 0 and no header both mean that there is no deadline. */
export function timeoutOf(request: Request): number | undefined {
  const header = request.headers.get("x-timeout");
  if (header && !/^\d+(\.\d+)?$/.test(header)) throw badRequest("X-Timeout must be a number of seconds");
  return Math.min(Number(header), MAX_TIMEOUT_SECONDS) || undefined;
}
