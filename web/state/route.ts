import { createStore, useSelected } from "./store.ts";
import { hasUnsaved, unlessUnsaved } from "./unsaved.ts";

/** `#/workspaces/<id>/<tab>[/<rest>]` opens a workspace beside the chart, and `#/<view>[/<rest>]` another view. */
export interface Route {
  /** Null on the chart. */
  view: string | null;
  workspaceId: string | null;
  tab: string | null;
  /** What follows the view or the tab, unescaped. It may hold slashes. */
  rest: string;
}

export const CHART_HREF = "#/";

function unescaped(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function parse(fragment: string): Route {
  const [view, ...after] = fragment.startsWith("#/") ? fragment.slice(2).split("/").map(unescaped) : [];
  if (view !== "workspaces") return { view: view || null, workspaceId: null, tab: null, rest: after.join("/") };
  const [id = "", tab, ...rest] = after;
  const workspaceId = /^[\w-]+$/.test(id) ? id.toLowerCase() : null;
  return { view: null, workspaceId, tab: tab || null, rest: rest.join("/") };
}

function href(...parts: (string | null | undefined)[]): string {
  return `#/${parts.filter(Boolean).join("/").split("/").map(encodeURIComponent).join("/")}`;
}

// In the fragment, because the paths belong to the API.
let shown = location.hash;
export const route = createStore(parse(shown));

function show(): void {
  shown = location.hash;
  route.set(parse(shown));
}

// A link or the back button has changed the address already, so it is put back while the user decides.
addEventListener("hashchange", () => {
  if (location.hash === shown) return;
  if (!hasUnsaved()) return show();
  const wanted = location.hash;
  history.pushState(null, "", shown || location.pathname);
  navigate(wanted);
});

export function useView(): string | null {
  return useSelected(route, ({ view }) => view);
}

export function useSelectedId(): string | null {
  return useSelected(route, ({ workspaceId }) => workspaceId);
}

/** Null when the address names none. It is not checked against the panel's tabs. */
export function useTab(): string | null {
  return useSelected(route, ({ tab }) => tab);
}

export function useRest(): string {
  return useSelected(route, ({ rest }) => rest);
}

export function workspaceHref(id: string, tab?: string | null, rest?: string): string {
  return href("workspaces", id, tab, tab && rest);
}

export function viewHref(view: string, rest?: string): string {
  return href(view, rest);
}

/** Asks first while a form holds unsaved edits. */
export function navigate(to: string): void {
  if ((to || CHART_HREF) === (shown || CHART_HREF)) return;
  unlessUnsaved(() => {
    history.pushState(null, "", to && to !== CHART_HREF ? to : location.pathname);
    show();
  });
}

/** Without `tab`, the panel stays on the tab that it shows. Null closes the panel. */
export function selectWorkspace(id: string | null, tab?: string): void {
  const now = route.get();
  if (id === now.workspaceId && !tab) return;
  navigate(id ? workspaceHref(id, tab ?? now.tab) : CHART_HREF);
}

export function openView(view: string, rest?: string): void {
  navigate(viewHref(view, rest));
}
