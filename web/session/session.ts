import { api } from "../api/api.ts";
import { ApiError, signedIn } from "../api/request.ts";
import { toastFailure } from "../design/toast.tsx";
import { createStore } from "../state/store.ts";

const RETRY_MS = 2000;

/** Why the link did not work, or why the server could not be asked. */
export const sessionProblem = createStore<Error | null>(null);

export async function checkSession(): Promise<boolean> {
  const { signed_in } = await api.session();
  signedIn.set(signed_in);
  return signed_in;
}

/** Takes a sign-in link's code out of the address, so that it stays in neither the history nor a bookmark. */
function takeCode(): string | null {
  const code = new URLSearchParams(location.hash.slice(1)).get("code");
  if (code) history.replaceState(null, "", location.pathname);
  return code;
}

async function establish(code: string | null): Promise<void> {
  try {
    if ((await api.session()).signed_in) signedIn.set(true);
    else signedIn.set(code !== null && (await api.signIn({ code })).signed_in);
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
  api.signOut().then(
    () => location.replace(location.pathname),
    (error: unknown) => toastFailure("Could not sign out", error),
  );
}
