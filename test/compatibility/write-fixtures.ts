import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { program } from "../../src/cli/program.ts";
import { version } from "../../src/infra/self.ts";
import { backupOf } from "../support/backups.ts";
import { runCleanups, tempDir } from "../support/cleanup.ts";
import { commandsOf } from "./commands.ts";
import { foundCompany } from "./company.ts";
import { migrationPrints } from "./migrations.ts";
import { answersTo, FIXTURES, reopen, unpackData } from "./stored.ts";

/** These have rows only while a cluster runs. */
const LIVE_TABLES = ["servers", "links"];
const LOCAL_PATHS = [tmpdir(), homedir(), join(import.meta.dir, "../..")].map((path) => join(path, "/"));
/** These fields tell of the server that answers, not of the data. */
const OF_THE_MOMENT = ["checked_at"];

function pathsToRead({ lead, clerk, remote, task, schedule, upload }) {
  const under = (id, paths) => paths.map((path) => `/workspaces/${id}/${path}`);
  const ofEach = ["activity", "approvals", "audit", "budget", "files?depth=5", "plugins", "secrets", "usage?days=2"];
  return [
    ...[
      "/workspaces",
      "/tasks",
      `/tasks/${task}`,
      `/events/${lead}`,
      "/org/tokens",
      "/settings/secrets",
      "/canvas/viewport",
    ],
    ...["/instructions", "/templates", "/plugins", "/approvals/pending", "/approvals/decided", "/admin/usage?days=2"],
    ...["/admin/audit?verify=true", "/admin/memories/export", "/settings/models"],
    ...[`/orgs/${lead}/plugins/allowlist`, `/registry/${clerk}/peers`, `/workspaces/${lead}`],
    ...[lead, remote].flatMap((id) => under(id, ofEach)),
    ...under(lead, ["schedules", `schedules/${schedule}/history`, "delegations", "metrics", "model", "state"]),
    ...under(lead, ["files/system-prompt.md", "files/notes.txt?root=/workspace", "instructions/resolve"]),
    ...under(remote, ["channels", "checkpoints/count", "config", "memory", "memories", "tokens"]),
    ...under(remote, [`pending-uploads/${upload}/content`]),
  ];
}

function filesIn(root) {
  const paths = readdirSync(root, { recursive: true }).filter((path) => statSync(join(root, path)).isFile());
  return Object.fromEntries(paths.sort().map((path) => [path, readFileSync(join(root, path))]));
}

function refuseLocalPaths(files) {
  for (const [name, content] of Object.entries(files)) {
    const found = LOCAL_PATHS.find((path) => path !== "/" && content.includes(path));
    if (found) throw new Error(`${name} holds the path ${found}`);
  }
}

/** An entry of the outermost `depth` levels on each line, which keeps the file small and its changes readable. */
function inLines(value, depth) {
  if (depth === 0 || typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[\n${value.map((one) => inLines(one, depth - 1)).join(",\n")}\n]`;
  const entries = Object.entries(value).map(([key, one]) => `${JSON.stringify(key)}: ${inLines(one, depth - 1)}`);
  return `{\n${entries.join(",\n")}\n}`;
}

async function writeFixtures(folder) {
  const save = (name, value, depth = 2) => writeFileSync(join(folder, name), `${inLines(value, depth)}\n`);
  const storage = { MOLECULE_DATA_DIR: tempDir() };
  const { bundle, openapi, ...known } = await foundCompany(storage);
  const facts = { written_at: new Date().toISOString(), ...known };
  const { "server.lock": _, "server-url": __, ...data } = filesIn(storage.MOLECULE_DATA_DIR);
  refuseLocalPaths(data);
  await Bun.Archive.write(join(folder, "data.tar.gz"), data, { compress: "gzip" });
  const { file, tables } = await backupOf(storage);
  const empty = Object.keys(tables).filter((name) => tables[name] === 0 && !LIVE_TABLES.includes(name));
  if (empty.length > 0) throw new Error(`no row in ${empty.join(", ")}; make one in test/compatibility/company.ts`);
  writeFileSync(join(folder, "server.backup"), readFileSync(file));

  const answers = await answersTo(await reopen(await unpackData(folder), facts), pathsToRead(known.ids));
  const lasting = JSON.stringify(answers, (key, value) => (OF_THE_MOMENT.includes(key) ? undefined : value));
  save("answers.json", JSON.parse(lasting), 1);
  save("facts.json", facts);
  save("team.bundle.json", bundle);
  save("openapi.json", openapi);
  save("commands.json", commandsOf(program()), 1);
  save("migrations.json", await migrationPrints());
  refuseLocalPaths(filesIn(folder));
}

try {
  const [draft, folder] = [tempDir(), join(FIXTURES, version)];
  await writeFixtures(draft);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  cpSync(draft, folder, { recursive: true });
  console.error(`Wrote ${folder}`);
} finally {
  await runCleanups();
}
process.exit(0);
