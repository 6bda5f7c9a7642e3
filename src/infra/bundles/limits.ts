import { describeSize, MIB } from "../../protocol/sizes.ts";
import { tooLarge } from "../errors.ts";

export const MAX_BUNDLE_BYTES = 192 * MIB;
const MAX_MEMBERS = 10_000;
const MAX_FILES = 200_000;

/** Holds export and import to the same limits, so that what leaves one server can enter another. */
export function createTally(): (member: { files: number; bytes?: number }) => void {
  const total = { members: 0, files: 0, bytes: 0 };
  return ({ files, bytes = 0 }) => {
    total.members += 1;
    total.files += files;
    total.bytes += bytes;
    if (total.members > MAX_MEMBERS || total.files > MAX_FILES || total.bytes > MAX_BUNDLE_BYTES) {
      const size = describeSize(MAX_BUNDLE_BYTES);
      throw tooLarge(`a bundle may hold ${MAX_MEMBERS} workspaces, ${MAX_FILES} files and ${size} at most`);
    }
  };
}
