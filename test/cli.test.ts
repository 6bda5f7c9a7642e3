import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { runBinary, serveBinary } from "./support/binary.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { freePort } from "./support/ports.ts";

const unlaunched = () => serveBinary({ MOLECULE_PROVISIONER: "none" });

function folderOf(files) {
  const root = tempDir();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return root;
}

function expectError({ code, stdout, stderr }, status, cause) {
  expect(stderr).toMatch(/^molecule: [^\n]+\n$/);
  expect(stderr).toContain(cause);
  expect([code, stdout]).toEqual([status, ""]);
}

test("every command has help, and the version needs no server", async () => {
  const { code, stdout } = await runBinary([]);
  const commands = [
    ...stdout
      .split("Commands:")[1]
      .split("\n\n")[0]
      .matchAll(/^ {2}([\w-]+)/gm),
  ].map(([, name]) => name);
  expect(code).toBe(0);
  expect(commands).toEqual(expect.arrayContaining(["serve", "apply", "chat", "agent"]));
  for (const name of commands.filter((name) => name !== "help")) {
    const help = await runBinary([name, "--help"]);
    expect([help.code, help.stdout.split(" ", 3)]).toEqual([0, ["Usage:", "molecule", name]]);
    expect(help.stdout).not.toContain("--supervised");
  }
  expect(JSON.parse((await runBinary(["version", "--json"])).stdout).version).toMatch(/^\d+\.\d+\.\d+/);
});

test("a wrong call ends with 2 and a failure with 1, each in one line", async () => {
  const file = join(folderOf({ file: "" }), "file");
  const nobody = `http://127.0.0.1:${freePort()}`;
  for (const [args, env, status, cause] of [
    [["sevre"], {}, 2, "Did you mean serve?"],
    [["chat"], {}, 2, "see `molecule chat --help`"],
    [["serve", "--port", "x"], {}, 2, "a whole number from 0 to 65535"],
    [["serve"], { PORT: "x" }, 2, "PORT must be"],
    [["serve", "--port", "0", "--data-dir", file], {}, 1, "cannot be used, as a file is in the way of a folder"],
    [["apply", "gone/org.yaml"], {}, 2, "does not exist"],
    [["secret", "set", "KEY", "value"], {}, 2, "type or pipe the value"],
    [["ls"], {}, 1, "start one with `molecule serve`"],
    [["ls"], { MOLECULE_URL: "localhost" }, 2, "MOLECULE_URL must be"],
    [["ls"], { MOLECULE_URL: nobody }, 2, "set ADMIN_TOKEN"],
    [["ls"], { MOLECULE_URL: nobody, ADMIN_TOKEN: "x" }, 1, `the server at ${nobody} cannot be reached`],
  ]) {
    expectError(await runBinary(args, { env }), status, cause);
  }
});

test("apply creates a folder's team once, and ls shows it as a tree", async () => {
  const server = await unlaunched();
  const org = `name: Acme
required_env: [CRM_KEY]
workspaces:
  - name: Zoë
    children:
      - {name: A, schedules: [{name: daily}], children: [{name: C}]}
      - name: B`;
  const folder = folderOf({ "org.yaml": Buffer.from(`\uFEFF${org.replaceAll("\n", "\r\n")}`, "utf16le") });
  expectError(await server.cli(["apply", folder]), 1, "Acme needs CRM_KEY; set it with");
  expect((await server.cli(["apply", folder, "--force", "--dry-run"])).stdout).toContain("4 workspaces to create");
  expect((await server.cli(["ls", "--json"])).stdout).toBe("[]\n");

  const first = await server.cli(["apply", folder, "--force", "--runtime", "codex"]);
  expect(first.stdout).toBe(
    "Zoë      created\n├─ A     created\n│  └─ C  created\n└─ B     created\n\nAcme: 4 workspaces created.\n",
  );
  expect(first.stderr).toContain(
    'warning: org.yaml, line 6: the schedule "daily" is skipped: prompt must not be empty',
  );
  const again = await server.cli(["apply", "org.yaml", "--force"], { cwd: folder });
  expect(again.stdout).toContain("0 workspaces created, 4 kept unchanged");

  expect((await server.cli(["ls"])).stdout).toMatch(/^NAME +STATUS +SPEND.*\nZoë +provisioning +\$0\.00.*\n├─ A /);
  const listed = JSON.parse((await server.cli(["ls", "--json"])).stdout);
  expect(listed.map(({ runtime }) => runtime)).toEqual(Array(4).fill("codex"));
});

test("apply sends only the files and variables that the org refers to", async () => {
  const bodies = [];
  const recorder = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      bodies.push(await request.json());
      return Response.json({ error: "recorded" }, { status: 400 });
    },
  });
  afterTest(() => recorder.stop(true));
  const folder = folderOf({
    "team.yaml": "workspaces: [{name: A, files_dir: a, workspace_dir: $REPO}]",
    "a/system-prompt.md": "A",
    "a/.git/config": "clutter",
    "diary.md": "private",
  });
  const env = { MOLECULE_URL: recorder.url.href, ADMIN_TOKEN: "x", REPO: "/srv/repo", OTHER: "private" };
  await runBinary(["apply", join(folder, "team.yaml")], { env });
  expect(Object.keys(bodies[0].files)).toEqual(["team.yaml", "a/system-prompt.md"]);
  expect(bodies[0].env).toEqual({ REPO: "/srv/repo" });

  symlinkSync(join(folderOf({ key: "private" }), "key"), join(folder, "a/key"));
  const refused = await runBinary(["apply", join(folder, "team.yaml")], { env });
  expectError(refused, 1, "team.yaml, line 1: a/key is a link that leads outside the folder");
  expect(bodies).toHaveLength(1);
});

test("the starter teams are inside the executable, and --wait ends when they are online", async () => {
  const server = await serveBinary();
  expect((await server.cli(["apply"])).stdout).toMatch(/research-desk +4 .*\nsoftware-team +4 .*\nsupport-desk +4 /);
  expectError(await server.cli(["apply", "sales"]), 1, "this server has research-desk");
  expect((await server.cli(["apply", "support-desk", "--wait"])).code).toBe(0);
  expect((await server.admin.get("/workspaces")).body.map(({ status }) => status)).toEqual(Array(4).fill("online"));

  const broken = await server.cli([
    "apply",
    folderOf({ "org.yaml": "workspaces: [{name: Odd, runtime: x}]" }),
    "--wait",
  ]);
  expect(broken.code).toBe(1);
  expect(broken.stderr).toMatch(/Odd is failed: .*no runtime called "x"/);
});

test("secrets are set from standard input, listed without values and removed", async () => {
  const server = await unlaunched();
  const worker = await server.workspace();
  const values = async () => (await worker.get(`/workspaces/${worker.id}/secrets/values`)).body;
  await server.cli(["secret", "set", "SHARED"], { stdin: "hunter2\r\n" });
  await server.cli(["secret", "set", "OWN", "-w", "worker"], { stdin: "two\nlines\n" });
  expectError(await server.cli(["secret", "set", "EMPTY"]), 2, "no value was given");
  expect(await values()).toEqual({ SHARED: "hunter2", OWN: "two\nlines" });
  expect((await server.cli(["secret", "list", "-w", "Worker"])).stdout).toMatch(
    /^KEY +SCOPE +CHANGED\nOWN +workspace +just now\nSHARED +global +just now\n$/,
  );

  expectError(await server.cli(["secret", "rm", "OWN"]), 1, "no secret OWN is set for all workspaces");
  expectError(await server.cli(["secret", "rm", "..", "-w", "Worker"]), 2, "is not a secret's key");
  await server.cli(["secret", "rm", "OWN", "-w", "Worker"]);
  expect(await values()).toEqual({ SHARED: "hunter2" });
});

test("an org key and a workspace token work until they are revoked, and open's link signs in", async () => {
  const server = await unlaunched();
  const id = await server.create();
  const key = (await server.cli(["token", "create", "ci"])).stdout.trim();
  const remote = () => runBinary(["open"], { env: { MOLECULE_URL: server.url, ADMIN_TOKEN: key } });
  const [, code] = (await remote()).stdout.trim().split("#code=");
  expect((await server.anonymous.post("/auth/sign-in", { code })).status).toBe(200);
  await server.cli(["token", "revoke", "ci"]);
  expectError(await remote(), 1, "refused the token");

  const own = server.as((await server.cli(["token", "create", "-w", id])).stdout.trim());
  expect((await own.get(`/workspaces/${id}`)).status).toBe(200);
  const [shown] = (await server.cli(["token", "list", "-w", id])).stdout.split("\n")[1].split(" ");
  await server.cli(["token", "revoke", shown, "-w", id]);
  expect((await own.get(`/workspaces/${id}`)).status).toBe(401);
});
