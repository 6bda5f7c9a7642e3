import { ApiError, signedIn } from "../api/request.ts";
import { ask, server } from "../api/server.ts";
import { toastFailure } from "../design/toast.tsx";
import { endAccountSession, hosting } from "../hosted/control-plane.ts";
import { createStore } from "../state/store.ts";
import { returnPath } from "./return-path.ts";

const RETRY_MS = 2000;

/** Why the link did not work, or why the server could not be asked. */
export const sessionProblem = createStore<Error | null>(null);

async function isSignedIn(): Promise<boolean> {
  const { signed_in, hosted } = await ask(server.auth.session.get());
  hosting.set(hosted ?? null);
  return signed_in;
}

function settle(inside: boolean): void {
  const back = inside && returnPath();
  if (back) location.replace(back);
  else signedIn.set(inside);
}

export async function checkSession(): Promise<boolean> {
  const inside = await isSignedIn();
  settle(inside);
  return inside;
}

/** Takes a sign-in link's code out of the address, so that it stays in neither the history nor a bookmark. */
function takeCode(): string | null {
  const code = new URLSearchParams(location.hash.slice(1)).get("code");
  if (code) history.replaceState(null, "", location.pathname + location.search);
  return code;
}

async function establish(code: string | null): Promise<void> {
  try {
    settle((await isSignedIn()) || (code !== null && (await ask(server.auth["sign-in"].post({ code }))).signed_in));
    sessionProblem.set(null);
  } catch (error) {
    sessionProblem.set(error as Error);
    if (error instanceof ApiError && error.status >= 400 && error.status < 500) signedIn.set(false);
    else setTimeout(establish, RETRY_MS, code);
  }
}

export function startSession(): void {
  void establish(takeCode());
  // A link pasted into an open tab changes only the fragment.
  addEventListener("hashchange", () => {
    const code = takeCode();
    if (code) void establish(code);
  });
}

/** Loads the page afresh, so that nothing of the company stays in its memory. */
export function signOut(): void {
  ask(server.auth["sign-out"].post())
    .then(endAccountSession)
    .then(
      () => location.replace(location.pathname),
      (error: unknown) => toastFailure("Could not sign out", error),
    );
}
