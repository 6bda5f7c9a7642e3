import { createStore, useSelected } from "./store.ts";

// In the fragment, because the paths belong to the API.
const hash = createStore(location.hash);
addEventListener("hashchange", () => hash.set(location.hash));

function workspaceIn(fragment: string): string | null {
  return /^#\/workspaces\/([\w-]+)/.exec(fragment)?.[1]?.toLowerCase() ?? null;
}

export function useSelectedId(): string | null {
  return useSelected(hash, workspaceIn);
}

export function useIsSelected(id: string): boolean {
  return useSelected(hash, (fragment) => workspaceIn(fragment) === id);
}

export function workspaceHref(id: string): string {
  return `#/workspaces/${id}`;
}

export function selectWorkspace(id: string | null): void {
  if (id === workspaceIn(location.hash)) return;
  history.pushState(null, "", id ? workspaceHref(id) : location.pathname);
  hash.set(location.hash);
}
