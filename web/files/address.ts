import { workspaceHref } from "../state/route.ts";
import { CONFIGS, type Place, ROOTS } from "./store.ts";

/** In the page's address, a folder ends in a slash. */
export function placeHref(id: string, { root, path }: Place, dir: boolean): string {
  return workspaceHref(id, "files", `${root.slice(1)}/${path}${dir && path ? "/" : ""}`);
}

export function placeIn(rest: string): { place: Place; dir: boolean } {
  const [first, ...names] = rest.split("/").filter(Boolean);
  const root = ROOTS.find((known) => known === `/${first}`);
  if (!root) return { place: { root: CONFIGS, path: "" }, dir: true };
  return { place: { root, path: names.join("/") }, dir: names.length === 0 || rest.endsWith("/") };
}
