import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const pending = [];

/** Runs after the current test, last in first out. So start what a test needs inside it, not in `beforeAll`. */
export function afterTest(cleanup) {
  pending.push(cleanup);
}

export async function runCleanups() {
  const errors = [];
  while (pending.length > 0) {
    try {
      await pending.pop()();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

export function tempDir() {
  const folder = mkdtempSync(join(tmpdir(), "molecule-test-"));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
