import { isObject } from "../../src/protocol/values.ts";
import { createStore } from "../state/store.ts";

/** Null until the server has said. Any 401 makes it false, which brings back the sign-in page. */
export const signedIn = createStore<boolean | null>(null);

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 when no answer came. */
    readonly status: number,
    readonly body: Record<string, unknown> = {},
  ) {
    super(message);
  }
}

type RefusalBody = { error?: string | { message?: string }; detail?: string; message?: string };

/** Our routes give a string in `error`; JSON-RPC gives an object. */
function reasonIn({ error, detail, message }: RefusalBody): string | undefined {
  const reason = (typeof error === "string" ? error : error?.message) ?? message;
  return reason && detail ? `${reason}: ${detail}` : reason;
}

export function unreachable(): ApiError {
  return new ApiError("The server cannot be reached. Check that it is running, then try again.", 0);
}

export function refusal(status: number, answer: unknown): ApiError {
  if (status === 401) signedIn.set(false);
  const body = isObject(answer) ? answer : {};
  return new ApiError(
    reasonIn(body) ?? `The server's answer (status ${status}) could not be read. Try again.`,
    status,
    body,
  );
}
