import { posix } from "node:path";
import { badRequest } from "../../infra/errors.ts";

export const MAX_DEPTH = 100;

const SYSTEM_FOLDERS = /^\/(etc|var|proc|sys|dev|boot|sbin|bin|lib|usr)(\/|$)/;
const ACCESS = ["none", "read_only", "read_write"];

export interface Fields {
  name?: string;
  role?: string | null;
  runtime?: string | null;
  model?: string | null;
  tier?: number | null;
  workspace_dir?: string | null;
  workspace_access?: string | null;
}

/** The limits that hold wherever a workspace is created or changed. `detail` names the field and the cause. */
export function checkFields({ name, role, runtime, model, tier, workspace_dir, workspace_access }: Fields): void {
  if (name !== undefined && name.trim() === "") throw invalid("name must not be blank");
  checkLine("name", name, 255);
  checkLine("runtime", runtime, 100);
  checkModelName(model);
  checkLength("role", role, 10_000);
  if (tier && (tier < 1 || tier > 4)) throw invalid("tier must be from 1 to 4");
  if (workspace_dir) checkDirectory(workspace_dir);
  if (workspace_access) checkAccess(workspace_access, workspace_dir);
}

export function checkModelName(model: string | null | undefined): void {
  checkLine("model", model, 100);
}

function invalid(detail: string): Error {
  return badRequest("invalid workspace fields", { detail });
}

function checkLength(field: string, text: string | null | undefined, limit: number): void {
  if (text && text.length > limit && [...text].length > limit)
    throw invalid(`${field} is longer than ${limit} characters`);
}

function checkLine(field: string, text: string | null | undefined, limit: number): void {
  checkLength(field, text, limit);
  if (text && /\p{Cc}/u.test(text)) throw invalid(`${field} has a line break or another control character`);
}

function checkDirectory(path: string): void {
  const refuse = (cause: string): never => {
    throw badRequest("invalid workspace directory", { detail: `workspace_dir ${cause}` });
  };
  if (path.length > 4096 || /\p{Cc}/u.test(path)) refuse("is too long or has a control character");
  if (!path.startsWith("/")) refuse("must be an absolute path");
  if (path.split("/").includes("..")) refuse('must not contain ".."');
  const normal = posix.normalize(path);
  if (normal === "/" || SYSTEM_FOLDERS.test(normal)) refuse("must not be a system folder");
}

function checkAccess(access: string, directory: string | null | undefined): void {
  const refuse = (cause: string): never => {
    throw badRequest("invalid workspace access", { detail: `workspace_access ${cause}` });
  };
  if (!ACCESS.includes(access)) refuse(`must be one of ${ACCESS.join(", ")}`);
  if (access !== "none" && !directory) refuse(`${access} needs a workspace_dir`);
}
