import { posix } from "node:path";
import { badRequest } from "./errors.ts";

const MAX_PATH_LENGTH = 1024;

/** The normal form of a path that must stay inside some folder. Says nothing about symlinks. */
export function safeRelativePath(path: string): string {
  const refuse = (cause: string): never => {
    throw badRequest(`the path ${JSON.stringify(path.slice(0, 200))} ${cause}`);
  };
  if (path.length > MAX_PATH_LENGTH) refuse(`is longer than ${MAX_PATH_LENGTH} characters`);
  if (/\p{Cc}/u.test(path)) refuse("has a control character");
  const segments = path.split(/[/\\]/).filter((segment) => segment !== "" && segment !== ".");
  if (/^[/\\]/.test(path) || /^[A-Za-z]:$/.test(segments[0] ?? "")) refuse("must be relative");
  if (segments.includes("..")) refuse('must not contain ".."');
  return segments.join("/") || refuse("is empty");
}

/** A file's path in the config folder, however `config.yaml` spells its path. */
export function pathInConfigs(written: string): string {
  return posix.normalize(written.replaceAll("\\", "/")).replace(/^\/configs\//, "");
}
