import { badRequest } from "../../infra/errors.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import type { Place } from "../../protocol/link.ts";

export const CONFIGS = "/configs";
export const ROOTS = [CONFIGS, "/workspace", "/home", "/plugins"];

function checkRoot(root: string | undefined): string {
  if (root && !ROOTS.includes(root)) throw badRequest(`root must be one of ${ROOTS.join(", ")}`);
  return root || CONFIGS;
}

function fileAt(root: string | undefined, path: string): Place {
  return { root: checkRoot(root), path: safeRelativePath(path) };
}

/** Elysia leaves the wildcard part of a route as it was sent. */
export function fileAtEncoded(root: string | undefined, encoded: string): Place {
  try {
    return fileAt(root, decodeURIComponent(encoded));
  } catch (error) {
    throw error instanceof URIError ? badRequest("the path has a malformed percent escape") : error;
  }
}

/** Without a path, the root itself. */
export function folderAt(root: string | undefined, path = ""): Place {
  return path === "" || path === "." ? { root: checkRoot(root), path: "" } : fileAt(root, path);
}

export function fileAtAbsolute(absolute: string): Place {
  const root = ROOTS.find((known) => absolute.startsWith(`${known}/`));
  if (!root) throw badRequest(`path must name a file under ${ROOTS.join(", ")}`);
  const place = fileAt(root, absolute.slice(root.length + 1));
  if (`${root}/${place.path}` !== absolute) throw badRequest('path must be in normal form, without "." or empty parts');
  return place;
}
