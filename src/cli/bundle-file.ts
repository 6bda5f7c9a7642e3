import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { MAX_BUNDLE_BYTES } from "../infra/bundles/limits.ts";
import { UsageError } from "../infra/errors.ts";
import { replaceFile } from "../infra/files/replace-file.ts";
import type { Bundle } from "../protocol/bundle.ts";
import { describeSize } from "../protocol/sizes.ts";
import { messageOf } from "../protocol/values.ts";
import { pathFault } from "./disk-fault.ts";
import { readAtMost } from "./input.ts";

const causeOf = (error: unknown): string => pathFault(error) ?? messageOf(error);

/** Parsed here, so that a fault names the file. `-` is standard input. */
export async function readBundleFile(path: string): Promise<unknown> {
  const name = path === "-" ? "standard input" : path;
  const bytes = await readAtMost(path === "-" ? Bun.stdin : Bun.file(path), MAX_BUNDLE_BYTES).catch((error) => {
    throw new UsageError(`${name} cannot be read: ${causeOf(error)}`);
  });
  if (!bytes) throw new Error(`${name} is larger than ${describeSize(MAX_BUNDLE_BYTES)}`);
  return (await import("../infra/bundles/json.ts")).parseJsonFile(bytes, name);
}

/** Indented, for diffs, unless that would take it past what an import reads. */
export function bundleText(bundle: Bundle): string {
  const indented = `${JSON.stringify(bundle, null, 2)}\n`;
  return Buffer.byteLength(indented) > MAX_BUNDLE_BYTES ? JSON.stringify(bundle) : indented;
}

/** An earlier file stays whole until the new one is. */
export function writeBundleFile(path: string, bundle: Bundle): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    // A rename would replace a device or a pipe instead of writing to it.
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) writeFileSync(path, bundleText(bundle));
    else replaceFile(path, bundleText(bundle));
  } catch (error) {
    throw new Error(`${path} cannot be written: ${causeOf(error)}`);
  }
}
