// Kept apart from the schemas, so that the canvas can use these without loading a validator.
import type { ImportedMember } from "./bundle.ts";
import { truncate } from "./values.ts";

/** A workspace's name may hold anything, a path included. */
export function bundleFileName({ name }: { name: string }): string {
  const words = truncate(name, 60)
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  return `${words?.join("-") ?? "workspace"}.bundle.json`;
}

/** Everyone whom an import made, leads before their members. */
export function membersOf(
  member: ImportedMember,
  parent_id: string | null = null,
): (ImportedMember & { id: string; parent_id: string | null })[] {
  const id = member.workspace_id;
  return [{ ...member, id, parent_id }, ...(member.children ?? []).flatMap((child) => membersOf(child, id))];
}
