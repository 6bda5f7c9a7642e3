import type { Treaty } from "@elysiajs/eden";
import type { Routes } from "../../src/platform/api.ts";
import { clientFor } from "./client.ts";
import { refusal, unreachable } from "./request.ts";

/** The server's routes as calls, typed by the routes themselves. Path parameters are escaped here. */
export const server = clientFor(location.origin) as Treaty.Sign<Routes>;

interface Answer {
  data: unknown;
  error: { value: unknown } | null;
  response?: Response;
}

/** The body of a successful answer. Anything else throws an `ApiError` with the server's reason. */
export async function ask<Given extends Answer>(call: Promise<Given>): Promise<NonNullable<Given["data"]>> {
  const { data, error, response } = await call;
  if (!response) throw unreachable();
  if (error) throw refusal(response.status, error.value);
  return data as NonNullable<Given["data"]>;
}
