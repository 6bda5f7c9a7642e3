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

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Our routes give a string in `error`; JSON-RPC gives an object. */
function reasonIn({ error, detail }: { error?: string | { message?: string }; detail?: string }): string | undefined {
  const reason = typeof error === "string" ? error : error?.message;
  return reason && detail ? `${reason}: ${detail}` : reason;
}

export async function request<T>(method: string, path: string, body?: unknown): Promise<T> {
  const sent =
    body === undefined ? {} : { headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, { method, ...sent }).catch(() => {
    throw new ApiError("The server cannot be reached. Check that it is running, then try again.", 0);
  });
  const answer = await response.json().catch(() => null);
  if (response.ok && answer && !(answer.jsonrpc && answer.error)) return answer;
  if (response.status === 401) signedIn.set(false);
  const reason =
    reasonIn(answer ?? {}) ?? `The server's answer (status ${response.status}) could not be read. Try again.`;
  throw new ApiError(reason, response.status, answer ?? {});
}
