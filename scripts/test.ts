import { availableParallelism } from "node:os";
import { SQL } from "bun";
import { migrations } from "../migrations/index.ts";
import { migrate } from "../src/infra/database/migrate.ts";
import { connectPostgres } from "../src/infra/database/postgres.ts";
import { createLog } from "../src/infra/log.ts";
import { MIGRATED, startPostgres } from "../test/support/postgres.ts";

/** Runs the tests on SQLite and again on Postgres. Arguments go to `bun test`. */
const args = process.argv.slice(2);
const PARTS = ["chromium", "redis-server", "bwrap", "dockerd", "nginx", "zsh", "fish", "systemd-analyze"];
const missing = PARTS.filter((program) => !Bun.which(program));
const postgres = await startPostgres();
if (!postgres) missing.push("postgresql");

/** Slow, and about a container, a browser or a child program: another database would show nothing new. */
const SQLITE_ONLY = [
  ...["docker", "backends", "sandbox", "terminal", "canvas-chat", "canvas-chart", "openapi", "remote-guide"],
  ...["acp", "runtimes", "agent-exec", "agent-command", "agent-models", "tools-code", "tools-mcp"],
  ...["swarm", "canvas-panel", "canvas-views", "canvas-assets", "tenants-canvas", "tenants-docker", "completion"],
  ...["control-plane-browser", "install", "scan-secrets", "tls", "reverse-proxy", "outbound-proxy", "channels-sockets"],
  "limits",
];

/** Files that the arguments name are never left out. `make test-release` runs those in test/release. */
async function runOn(name: string, env: Record<string, string>, leftOut: string[] = []): Promise<boolean> {
  const ignored = args.length > 0 ? [] : ["test/release/**", ...leftOut.map((file) => `test/${file}.test.ts`)];
  const options = ignored.map((pattern) => `--path-ignore-patterns=${pattern}`);
  console.error(`\n== Tests on ${name} ==`);
  const run = Bun.spawn(
    [process.execPath, "test", "--timeout", "60000", `--parallel=${availableParallelism()}`, ...options, ...args],
    {
      env: { ...process.env, ...env },
      stdio: ["ignore", "inherit", "inherit"],
    },
  );
  return (await run.exited) === 0;
}

async function createTemplate(clusterUrl: string): Promise<void> {
  await using cluster = new SQL(clusterUrl);
  await cluster.unsafe(`create database ${MIGRATED}`);
  const log = createLog({ level: "warn", format: "text" });
  const connections = await connectPostgres(new URL(`/${MIGRATED}`, clusterUrl).href, log);
  await migrate(connections, migrations).finally(connections.close);
}

// Ctrl-C reaches the tests directly; this process stays to stop Postgres.
process.on("SIGINT", () => {});
let passed = false;
try {
  passed = await runOn("SQLite", { TEST_POSTGRES_URL: "" });
  if (postgres) {
    await createTemplate(postgres.url);
    passed = (await runOn("Postgres", { TEST_POSTGRES_URL: postgres.url }, SQLITE_ONLY)) && passed;
  }
} finally {
  await postgres?.stop();
}

if (missing.length > 0) console.error(`\nSkipped the tests that need: ${missing.join(", ")} (not installed).`);
process.exit(passed && !(missing.length > 0 && process.env.CI === "true") ? 0 : 1);
