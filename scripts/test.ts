import { startPostgres } from "../test/support/postgres.ts";

/** Runs every test on SQLite and again on Postgres. Arguments go to `bun test`. */
const args = process.argv.slice(2);
const missing = ["chromium", "redis-server"].filter((program) => !Bun.which(program));
const postgres = await startPostgres();
if (!postgres) missing.push("postgresql");

async function runOn(name: string, env: Record<string, string>): Promise<boolean> {
  console.error(`\n== Tests on ${name} ==`);
  const run = Bun.spawn([process.execPath, "test", "--timeout", "30000", ...args], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "inherit", "inherit"],
  });
  return (await run.exited) === 0;
}

// Ctrl-C reaches the tests directly; this process stays to stop Postgres.
process.on("SIGINT", () => {});
let passed = false;
try {
  passed = await runOn("SQLite", { TEST_POSTGRES_URL: "" });
  if (postgres) passed = (await runOn("Postgres", { TEST_POSTGRES_URL: postgres.url })) && passed;
} finally {
  await postgres?.stop();
}

if (missing.length > 0) console.error(`\nSkipped the tests that need: ${missing.join(", ")} (not installed).`);
process.exit(passed && !(missing.length > 0 && process.env.CI === "true") ? 0 : 1);
