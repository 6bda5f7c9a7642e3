import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { joinAs } from "./support/agents.ts";
import { runBinary } from "./support/binary.ts";
import { createAuthority } from "./support/certificates.ts";
import { tempDir } from "./support/cleanup.ts";
import { submit } from "./support/client.ts";
import { MODEL_KEY, MODEL_NAME, startModelServer } from "./support/model-server.ts";
import { ADMIN_TOKEN, startPlatform } from "./support/platform.ts";
import { freePort } from "./support/ports.ts";
import { NO_SANDBOX } from "./support/programs.ts";
import { hasRedis, startRedis } from "./support/redis.ts";
import { onPostgres } from "./support/storage.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { BOT_TOKEN } from "./support/telegram-server.ts";
import { until } from "./support/wait.ts";

/** `found` has a line for each finding, as `status check: detail → remedy`. */
async function doctor(env) {
  const own = { MOLECULE_DATA_DIR: tempDir(), DOCKER_HOST: `unix://${tempDir()}/none.sock` };
  const { code, stdout, stderr } = await runBinary(["doctor", "--json"], { env: { ...own, ...env } });
  const { ok, checks } = JSON.parse(stdout);
  const faults = checks.filter(({ status }) => status === "fault");
  expect([ok, code]).toEqual(faults.length === 0 ? [true, 0] : [false, 1]);
  const lines = checks.map(({ status, check, detail, remedy }) => `${status} ${check}: ${detail} → ${remedy}`);
  return { faults: faults.map(({ check }) => check), found: lines.join("\n"), printed: stdout + stderr };
}

const contentsOf = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).map((entry) => {
    const path = join(entry.parentPath, entry.name);
    return [path, statSync(path).mtimeMs, entry.isFile() && Bun.hash(readFileSync(path))];
  });

test("a folder that does not exist yet has no fault, and is not made", async () => {
  const parent = tempDir();
  const { code, stdout } = await runBinary(["doctor", "--data-dir", join(parent, "new")]);
  expect(stdout).toContain(`✓ data folder  ${parent}/new is made at the first start`);
  expect(stdout).toMatch(/! models +no provider was found\n +→ press "Connect a model"/);
  expect([code, readdirSync(parent)]).toEqual([0, []]);
});

test("saved providers, channels and keys are checked with a server and without, and nothing changes", async () => {
  const [model, telegram] = [startModelServer(() => "hi"), telegramDriver.start()];
  const server = await startPlatform(telegram.env);
  const saveKey = (api_key) =>
    server.admin.put("/settings/providers/lab", { kind: "openai", base_url: model.url, api_key });
  await saveKey(MODEL_KEY);
  await server.admin.put("/settings/models", { default_model: `lab:${MODEL_NAME}` });
  const route = `/workspaces/${await server.create({ name: "Desk" })}/channels`;
  await server.admin.post(route, { channel_type: "telegram", config: telegram.config([telegram.chat(1)]) });
  const untilChannel = (state) => until(async () => (await server.admin.get(route)).body[0].state === state);
  await untilChannel("listening");
  const env = { ...server.storage, ...telegram.env, ADMIN_TOKEN };

  const running = await doctor(env);
  expect(running.found).not.toMatch(/^(fault|warning)/m);
  for (const check of ["keys", "database", "server", "models: lab", "channels: Telegram of Desk"]) {
    expect(running.found).toContain(`ok ${check}`);
  }
  expect((await doctor({ ...env, TELEGRAM_API_URL: `http://127.0.0.1:${freePort()}` })).faults).toEqual(["channels"]);

  await saveKey("sk-a-mistaken-key");
  telegram.revoke();
  await untilChannel("stopped");
  await server.stop();
  const folder = server.storage.MOLECULE_DATA_DIR;
  const before = contentsOf(folder);
  const stopped = await doctor(env);
  expect(stopped.faults).toEqual(["models", "channels"]);
  expect(stopped.found).toMatch(/lab answered 401.* → replace its key in the canvas/);
  expect(stopped.found).toContain("Telegram rejected the bot token");
  expect(contentsOf(folder)).toEqual(before);
  const keyFile = join(folder, "encryption-key");
  for (const secret of [MODEL_KEY, "sk-a-mistaken-key", BOT_TOKEN, ADMIN_TOKEN, readFileSync(keyFile, "utf8").trim()]) {
    expect(running.printed + stopped.printed).not.toContain(secret);
  }

  chmodSync(keyFile, 0o644);
  const wrongKey = await doctor({ ...env, SECRETS_ENCRYPTION_KEY: "k".repeat(32) });
  expect(wrongKey.found).toContain("fault keys: SECRETS_ENCRYPTION_KEY is not the key of the stored secrets");
  expect(wrongKey.found).toContain(`chmod 600 ${keyFile}`);
  rmSync(keyFile);
  expect((await doctor(env)).found).toContain(`fault keys: ${keyFile} is missing`);
});

test("an audit ledger without its key is a fault, as it is to the server", async () => {
  const server = await startPlatform();
  await submit(server.admin, (await joinAs(server)).id, "hello");
  await server.stop();
  const wrongKey = await doctor({ ...server.storage, SECRETS_ENCRYPTION_KEY: "k".repeat(32) });
  expect(wrongKey.found).toContain("fault keys: SECRETS_ENCRYPTION_KEY is not the key of the audit ledger");
  rmSync(join(server.storage.MOLECULE_DATA_DIR, "encryption-key"));
  expect((await doctor(server.storage)).found).toMatch(/fault keys: .* is missing, and is needed for the audit ledger/);
});

test.skipIf(onPostgres)("an older, a newer and a damaged database are told apart", async () => {
  const { storage, stop } = await startPlatform();
  await stop();
  const file = join(storage.MOLECULE_DATA_DIR, "molecule.db");
  function change(statement) {
    using database = new Database(file);
    database.run(statement);
  }
  change("delete from schema_migrations where name = (select max(name) from schema_migrations)");
  expect((await doctor(storage)).found).toMatch(/warning database: .* lacks 1 migration/);
  change("insert into schema_migrations values ('9999-future')");
  expect((await doctor(storage)).found).toMatch(/fault database: .* newer Molecule/);
  for (const bytes of [readFileSync(file).fill(7, 8192, 40_000), "not a database".repeat(100)]) {
    writeFileSync(file, bytes);
    expect((await doctor(storage)).found).toMatch(/fault database: .* → .*molecule restore/);
  }
});

test("every fault is reported in one run, each with a remedy and without its password", async () => {
  const [folder, backups] = [tempDir(), tempDir()];
  writeFileSync(join(folder, "file"), "");
  writeFileSync(join(backups, "molecule-20200101T030000Z.backup"), "");
  utimesSync(join(backups, "molecule-20200101T030000Z.backup"), 1e9, 1e9);
  const closed = `user:hunter2@127.0.0.1:${freePort()}`;
  const { faults, found, printed } = await doctor({
    MOLECULE_DATA_DIR: join(folder, "file"),
    DATABASE_URL: `postgres://${closed}/molecule`,
    REDIS_URL: `redis://${closed}`,
    MOLECULE_PROVISIONER: "docker",
    ...createAuthority().issue("DNS:molecule.test", { days: 0 }).env,
    HTTPS_PROXY: `socks5://${closed}`,
    OLLAMA_HOST: `127.0.0.1:${freePort()}`,
    MOLECULE_BACKUP_CRON: "0 3 * * *",
    MOLECULE_BACKUP_DIR: backups,
  });
  expect(faults).toEqual([
    "data folder",
    "database",
    "redis",
    "docker",
    "certificate",
    "outbound",
    "models",
    "backups",
  ]);
  expect(found).not.toMatch(/^fault.* → undefined$/m);
  expect(printed).not.toContain("hunter2");
  expect((await doctor({ PORT: "eighty" })).found).toStartWith("fault settings: PORT must be");
});

test("what works but is unwise is a warning", async () => {
  const { issue } = createAuthority();
  const asProcesses = { MOLECULE_PROVISIONER: "auto", PATH: tempDir() };
  const first = await doctor({ ...asProcesses, ...issue("DNS:a.test", { days: 3 }).env, ADMIN_TOKEN: "short" });
  expect(first.found).toMatch(/warning keys.*skipped docker.*warning sandbox.*not installed.*certificate: it expires/s);
  const misnamed = { ...issue("DNS:a.test").env, EXTERNAL_PLATFORM_URL: "https://b.test" };
  const second = await doctor({ ...asProcesses, ...misnamed, MOLECULE_HOST_EXEC: "1" });
  expect(second.found).toMatch(/warning sandbox.*unconfined.*warning certificate: it is for a.test, but/s);
  const third = await doctor({ MOLECULE_HOST: "0.0.0.0" });
  expect(third.found).toMatch(/warning certificate: .* without TLS/);
  expect([first, second, third].flatMap(({ faults }) => faults)).toEqual([]);
});

test.skipIf(NO_SANDBOX || !hasRedis)("a working sandbox and Redis pass", async () => {
  const { found } = await doctor({ MOLECULE_PROVISIONER: "process", REDIS_URL: (await startRedis()).url });
  expect(found).toMatch(/ok redis.*ok sandbox/s);
});
