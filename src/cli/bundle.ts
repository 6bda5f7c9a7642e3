import type { Bundle, BundleExport, BundleImport, BundleUpdate } from "../protocol/bundle.ts";
import { bundleFileName, membersOf } from "../protocol/bundle-parts.ts";
import { bundleText, readBundleFile, writeBundleFile } from "./bundle-file.ts";
import { loadChart } from "./chart.ts";
import { asTree, counted, printTable, stateCell, warn } from "./format.ts";
import { note, oneLine, print, printJson, STDOUT, write } from "./output.ts";
import { type ClientOptions, connect } from "./server.ts";

const TIMEOUT_MS = 600_000;

export async function exportBundle(name: string, options: ClientOptions & { output?: string }): Promise<void> {
  const server = connect(options);
  const { id } = (await loadChart(server)).find(name);
  const { bundle, withheld } = await server.get<BundleExport>(`/bundles/export/${id}?explain=true`, TIMEOUT_MS);
  const file = options.output ?? (options.json ? "-" : bundleFileName(bundle));
  if (file !== "-") writeBundleFile(file, bundle);
  else if (process.stdout.isTTY) printJson(bundle);
  else write(STDOUT, bundleText(bundle));

  warn(withheld);
  if (file === "-") return;
  if (options.json) printJson({ file, workspaces: sizeOf(bundle), withheld });
  else print(`Wrote ${counted(sizeOf(bundle), "workspace")} to ${oneLine(file)}.`);
}

export async function importBundle(
  file: string,
  options: ClientOptions & { parent?: string; dryRun?: boolean },
): Promise<void> {
  const bundle = await readBundleFile(file);
  const server = connect(options);
  const query = new URLSearchParams({ dry_run: String(options.dryRun === true) });
  if (options.parent) query.set("parent_id", (await loadChart(server)).find(options.parent).id);
  report(await server.post<BundleImport>(`/bundles/import?${query}`, bundle, TIMEOUT_MS), options);
}

export async function duplicate(name: string, newName: string | undefined, options: ClientOptions): Promise<void> {
  const server = connect(options);
  const { id } = (await loadChart(server)).find(name);
  report(await server.post<BundleImport>(`/workspaces/${id}/duplicate`, { name: newName }, TIMEOUT_MS), options);
}

export async function updateBundle(file: string, options: ClientOptions): Promise<void> {
  const bundle = await readBundleFile(file);
  const server = connect(options);
  const result = await server.post<BundleUpdate>("/bundles/update", bundle, TIMEOUT_MS);
  const { bundle_id, updated, failed } = result;
  if (options.json) printJson(result);
  if (updated.length + failed.length === 0) {
    throw new Error(
      `no workspace here came from the bundle "${bundle_id}"; create one with \`molecule bundle import\``,
    );
  }
  if (!options.json) {
    const { nameOf } = await loadChart(server);
    printTable(
      [],
      [
        ...updated.map((id) => [nameOf(id), { text: "updated", tone: "green" } as const, ""]),
        ...failed.map(({ id, error }) => [nameOf(id), stateCell("failed"), error]),
      ],
    );
  }
  if (failed.length > 0) throw new Error(`${counted(failed.length, "workspace")} could not be updated`);
}

function report(result: BundleImport, { json }: ClientOptions): void {
  const members = membersOf(result);
  const outcome = result.dry_run ? "to create" : "created";
  if (json) printJson(result);
  else {
    printTable(
      [],
      asTree(members, ({ parent_id }) => parent_id).map(({ item: { name, status, error, missing_env }, indent }) => [
        { text: name, indent },
        stateCell(status === "failed" ? status : outcome),
        error ?? (missing_env ? `needs ${missing_env.join(", ")}; set with \`molecule secret set\`` : ""),
      ]),
    );
    print(`\n${counted(members.length, "workspace")} ${outcome}.`);
    warn(result.warnings);
    if (result.dry_run) note("This was a dry run: nothing has changed.");
  }
  const failed = members.filter(({ status }) => status === "failed").length;
  if (failed > 0) throw new Error(`${counted(failed, "workspace")} cannot start; the others are not affected`);
}

function sizeOf({ sub_workspaces }: Bundle): number {
  return sub_workspaces.reduce((sum, member) => sum + sizeOf(member), 1);
}
