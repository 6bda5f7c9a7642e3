import type { UseQueryResult } from "@tanstack/react-query";
import { ApiError } from "../api/request.ts";
import { ask, server } from "../api/server.ts";
import { readAgain, readKey, useRead } from "../panel/reads.ts";
import { queryClient } from "../state/queries.ts";

/** The one root that can be written to. */
export const CONFIGS = "/configs";
export const ROOTS = [CONFIGS, "/workspace", "/home", "/plugins"];

export interface Place {
  root: string;
  /** Empty for the root itself. */
  path: string;
}

export interface Listed {
  path: string;
  size: number;
  dir: boolean;
}

export const inConfigs = (path: string): Place => ({ root: CONFIGS, path });
export const below = (folder: string, name: string): string => (folder ? `${folder}/${name}` : name);

function fileRoute(id: string, path: string) {
  // The client escapes parameters but not a wildcard, and keeps the name `~path` for itself.
  return server.workspaces({ id }).files[encodeURIComponent(path).replaceAll("~", "%7E") as "*"];
}

export function listFiles(id: string, { root, path }: Place, depth = 1): Promise<Listed[]> {
  return ask(server.workspaces({ id }).files.get({ query: { root, path, depth: String(depth) } }));
}

export function useListing(id: string, place: Place, depth = 1): UseQueryResult<Listed[]> {
  return useRead(id, ["folder", place.root, place.path, String(depth)], () => listFiles(id, place, depth));
}

/** Looks in the folder first, since a file that is absent is no error here, and the browser logs a 404 as one. */
async function fetchText(id: string, { root, path }: Place): Promise<string | null> {
  const cut = path.lastIndexOf("/");
  const beside = await listFiles(id, { root, path: path.slice(0, Math.max(cut, 0)) });
  if (!beside.some((file) => file.path === path.slice(cut + 1))) return null;
  return (await ask(fileRoute(id, path).get({ query: { root } }))).content;
}

/** Null if there is no such file. */
export function useText(id: string, place: Place): UseQueryResult<string | null> {
  return useRead(id, ["file", place.root, place.path], () => fetchText(id, place));
}

/** Asks the server, and passes its answer on to those that show the file. */
export async function readText(id: string, place: Place): Promise<string | null> {
  const text = await fetchText(id, place);
  queryClient.setQueryData(readKey(id, "file", place.root, place.path), text);
  return text;
}

export async function saveText(id: string, path: string, content: string): Promise<void> {
  await ask(fileRoute(id, path).put({ content }));
  const queryKey = readKey(id, "file", CONFIGS, path);
  await queryClient.cancelQueries({ queryKey });
  queryClient.setQueryData(queryKey, content);
}

/** All or none. */
export async function saveTexts(id: string, files: Record<string, string>): Promise<void> {
  await ask(server.workspaces({ id }).files.put({ files }));
  await readAgain(id);
}

export async function deletePath(id: string, path: string): Promise<void> {
  await ask(fileRoute(id, path).delete());
}

export function isNotText(error: Error | null): boolean {
  return error instanceof ApiError && (error.status === 413 || error.status === 415);
}

export function downloadHref(id: string, absolute: string): string {
  return `${server.workspaces({ id }).chat.download["~path"]}?${new URLSearchParams({ path: absolute })}`;
}
