import type { BackfillResult } from "../protocol/memory.ts";
import { note, print, printJson } from "./output.ts";
import { type ClientOptions, connect, type Server } from "./server.ts";

const PATH = "/admin/memories/backfill";
const TIMEOUT_MS = 240_000;

type Options = ClientOptions & { apply?: boolean; verify?: boolean };

export async function backfill(options: Options): Promise<void> {
  const server = connect(options);
  const result = options.apply ? await copyAll(server) : await server.post<BackfillResult>(PATH, {}, TIMEOUT_MS);
  const { total, copied, missing } = result;
  if (options.json) printJson(result);
  else print(`${options.apply ? `Copied ${copied}. ` : ""}The sidecar has ${total - missing} of ${total} memories.`);
  if (missing === 0) return;
  const remedy = "`molecule memory backfill --apply` copies them";
  if (options.verify) throw new Error(`${missing} are missing there or differ; ${remedy}`);
  if (!options.json) note(`Nothing was changed. ${missing} are left; ${remedy}.`);
}

/** The server copies for a limited time in each call. */
async function copyAll(server: Server): Promise<BackfillResult> {
  for (let copied = 0, left = Number.POSITIVE_INFINITY; ; ) {
    const round = await server.post<BackfillResult>(PATH, { apply: true }, TIMEOUT_MS);
    copied += round.copied;
    if (round.missing === 0) return { ...round, copied };
    if (round.missing >= left) throw new Error(`the sidecar does not keep what it is sent; ${round.missing} are left`);
    left = round.missing;
    note(`Copied ${copied}; ${left} are left…`);
  }
}
