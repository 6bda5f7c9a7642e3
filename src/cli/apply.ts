import { existsSync } from "node:fs";
import { Refusal, UsageError } from "../infra/errors.ts";
import type { ImportOrg, OrgImport, OrgTemplate } from "../protocol/org.ts";
import type { Workspace } from "../protocol/workspace.ts";
import { asTree, counted, printTable, shellWord, showProgress, stateCell, warn } from "./format.ts";
import { note, oneLine, print, printJson } from "./output.ts";
import { type ClientOptions, connect, patiently, type Server } from "./server.ts";

const IMPORT_TIMEOUT_MS = 300_000;
const POLL_MS = 300;

interface Options extends ClientOptions {
  dryRun?: boolean;
  force?: boolean;
  wait?: boolean;
  runtime?: string;
  model?: string;
}

export async function apply(path: string | undefined, options: Options): Promise<void> {
  const { dryRun, force, wait, runtime, model, json } = options;
  if (path === undefined) return listTemplates(connect(options), options);
  const org = await orgAt(path);
  const server = connect(options);
  const result = await server
    .post<OrgImport>("/org/import", { ...org, force, runtime, model, dry_run: dryRun }, IMPORT_TIMEOUT_MS)
    .catch((error) => {
      throw withRemedy(error, path);
    });

  if (json) printJson(result);
  else report(result);
  if (dryRun) return;
  if (wait) await untilStarted(server, new Set(result.workspaces.map(({ id }) => id)));
  const [lead] = result.workspaces;
  if (lead && !json) note(`Talk to it with: molecule chat ${shellWord(lead.name)}`);
}

async function orgAt(path: string): Promise<ImportOrg> {
  if (existsSync(path)) return (await import("./org-upload.ts")).packOrg(path);
  if (path === "" || /[/\\]|\.ya?ml$/i.test(path)) {
    throw new UsageError(`"${path}" does not exist; name an org.yaml, its folder or a starter team`);
  }
  return { dir: path };
}

function withRemedy(error: unknown, path: string): unknown {
  if (!(error instanceof Refusal)) return error;
  if (error.status === 404) return new Error(`there is no folder ${path} here, and ${error.message}`);
  if (error.status !== 412) return error;
  return new Error(`${error.message}; set it with \`molecule secret set KEY\` or in the org's .env, or add --force`);
}

async function listTemplates(server: Server, { json }: Options): Promise<void> {
  const templates = await server.get<OrgTemplate[]>("/org/templates");
  if (json) return printJson(templates);
  printTable(
    ["TEAM", "AGENTS", "WHAT IT DOES"],
    templates.map(({ dir, workspaces, description }) => [dir, String(workspaces), description]),
  );
  note("\nCreate one with `molecule apply TEAM`, or your own with `molecule apply path/to/org.yaml`.");
}

function report({ org, workspaces, warnings, dry_run }: OrgImport): void {
  // An org that names a workspace twice lists it twice.
  const distinct = [...Map.groupBy(workspaces, ({ id }) => id).values()].flatMap((entries) => entries.slice(0, 1));
  const kept = distinct.filter(({ skipped }) => skipped).length;
  printTable(
    [],
    asTree(distinct, ({ parent_id }) => parent_id).map(({ item, indent }) => [
      { text: item.name, indent },
      stateCell(item.skipped ? "kept" : dry_run ? "to create" : "created"),
    ]),
  );
  const created = `${counted(distinct.length - kept, "workspace")} ${dry_run ? "to create" : "created"}`;
  print(`\n${oneLine(org)}: ${created}${kept > 0 ? `, ${kept} kept unchanged` : ""}.`);
  warn(warnings);
  if (dry_run) note("This was a dry run: nothing has changed.");
}

/** Ends without a limit of its own, since the server fails a workspace that takes too long to start. */
async function untilStarted(server: Server, ids: Set<string>): Promise<void> {
  const tell = (line: string): void => {
    showProgress("");
    note(line);
  };
  for (;;) {
    const team = (await patiently(() => server.get<Workspace[]>("/workspaces"), tell)).filter(({ id }) => ids.has(id));
    const having = (status: Workspace["status"]): Workspace[] => team.filter((member) => member.status === status);
    const tally = `${having("online").length} of ${counted(ids.size, "workspace")} online`;
    if (having("provisioning").length > 0) {
      showProgress(`Starting: ${tally}…`);
      await Bun.sleep(POLL_MS);
      continue;
    }
    tell(`${tally}.`);
    for (const { name, status, last_sample_error } of team.filter(({ status }) => status !== "online")) {
      const cause = status === "failed" ? `: ${last_sample_error.split("\n", 1)[0]}` : "";
      note(oneLine(`${name} is ${status}${cause}`));
    }
    const failed = having("failed");
    if (!failed[0]) return;
    throw new Error(
      `${counted(failed.length, "workspace")} did not start; see \`molecule logs ${shellWord(failed[0].name)}\``,
    );
  }
}
