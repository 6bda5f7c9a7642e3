import { mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { MAX_BUNDLE_BYTES } from "../infra/bundles/limits.ts";
import { errorCode, UsageError } from "../infra/errors.ts";
import { describeSize } from "../infra/http/body.ts";
import type { Bundle } from "../protocol/bundle.ts";
import { paint } from "./format.ts";
import { noteWrapped, oneLine, STDERR } from "./output.ts";

const CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "the disk is full",
  ENOTDIR: "a part of its path is a file",
  EEXIST: "a part of its path is a file",
};

const causeOf = (error: unknown): string => CAUSES[errorCode(error)] ?? errorCode(error);

/** Parsed here, so that a fault names the file. `-` is standard input. */
export async function readBundleFile(path: string): Promise<unknown> {
  const name = path === "-" ? "standard input" : path;
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of (path === "-" ? Bun.stdin : Bun.file(path)).stream()) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_BUNDLE_BYTES) break;
    }
  } catch (error) {
    throw new UsageError(`${name} cannot be read: ${causeOf(error)}`);
  }
  if (size > MAX_BUNDLE_BYTES) throw new Error(`${name} is larger than ${describeSize(MAX_BUNDLE_BYTES)}`);
  return (await import("../infra/bundles/json.ts")).parseJsonFile(Buffer.concat(chunks), name);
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

function replaceFile(path: string, text: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

export function warn(sentences: string[] = []): void {
  for (const sentence of sentences) noteWrapped(`${paint("yellow", "warning:", STDERR)} ${oneLine(sentence)}`);
}
