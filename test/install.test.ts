import { describe, expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { afterTest, tempDir } from "./support/cleanup.ts";

const SCRIPT = join(import.meta.dir, "../install.sh");
const ARCHIVE = `molecule-${process.platform}-${process.arch}.tar.gz`;
const SHELL = Bun.which("dash") ?? "sh";

function program(folder, name, body) {
  writeFileSync(join(folder, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return folder;
}

/** A release whose executable only says its version. The real one is installed in test/release. */
async function release(body) {
  const folder = tempDir();
  await $`tar -czf ${join(folder, ARCHIVE)} -C ${program(tempDir(), "molecule", body)} molecule`;
  const sum = Bun.SHA256.hash(readFileSync(join(folder, ARCHIVE)), "hex");
  writeFileSync(join(folder, "SHA256SUMS"), `${sum}  ${ARCHIVE}\n`);
  cpSync(SCRIPT, join(folder, "install.sh"));
  return folder;
}

async function run(command, { stdin = "", env = {} } = {}) {
  const child = Bun.spawn(command, {
    cwd: tempDir(),
    env: { PATH: process.env.PATH, HOME: tempDir(), ...env },
    stdin: Buffer.from(stdin),
    stderr: "pipe",
  });
  return { stdout: await child.stdout.text(), stderr: await child.stderr.text(), code: await child.exited };
}

const install = (args, options) => run([SHELL, SCRIPT, ...args], options);
const versionIn = async (prefix) => (await run([join(prefix, "bin/molecule")])).stdout.trim();

async function installed() {
  const prefix = join(tempDir(), "a prefix");
  expect(await install(["--from", await release("echo 1.0"), "--prefix", prefix])).toMatchObject({ code: 0 });
  return prefix;
}

function serve(fetch) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  afterTest(() => server.stop(true));
  return server.url.href;
}

test("it installs from its own folder, upgrades through a pipe, and uninstalls", async () => {
  const prefix = join(tempDir(), "a prefix");
  const first = await run([SHELL, join(await release("echo 1.0"), "install.sh"), `--prefix=${prefix}`]);
  expect(first.stdout).toContain("is not on your PATH");
  expect(await versionIn(prefix)).toBe("1.0");

  const next = await release("echo 2.0");
  const url = serve(({ url }) => new Response(Bun.file(join(next, new URL(url).pathname))));
  const piped = { stdin: readFileSync(SCRIPT), env: { MOLECULE_RELEASE_URL: url } };
  expect((await run([SHELL, "-s", "--", "--prefix", prefix], piped)).stdout).toContain("Installed Molecule 2.0");
  expect(await versionIn(prefix)).toBe("2.0");

  expect((await install(["--uninstall", "--prefix", prefix])).stdout).toContain("Your data stays");
  expect(readdirSync(join(prefix, "bin"))).toEqual([]);
});

test("a tilde that the shell left alone still means the home folder", async () => {
  const HOME = await release("echo 1.0");
  expect(await install(["--from=~", "--prefix=~/apps"], { env: { HOME } })).toMatchObject({ code: 0 });
  expect(await versionIn(join(HOME, "apps"))).toBe("1.0");
});

test("checksums saved with CRLF, capitals and a binary mark are read", async () => {
  const [from, prefix] = [await release("echo 1.0"), tempDir()];
  const sum = readFileSync(join(from, "SHA256SUMS"), "utf8").slice(0, 64);
  writeFileSync(join(from, "SHA256SUMS"), `\uFEFF${sum.toUpperCase()} *${ARCHIVE}\r\n`);
  await install(["--from", from, "--prefix", prefix]);
  expect(await versionIn(prefix)).toBe("1.0");
});

const changed = async (change) => {
  const from = await release("echo 2.0");
  change(from);
  return { from };
};
const FAULTS = {
  "does not match its checksum": () => changed((from) => writeFileSync(join(from, ARCHIVE), "other")),
  "lists no molecule-": () => changed((from) => writeFileSync(join(from, "SHA256SUMS"), "<html>Sign in</html>")),
  "could not get all of SHA256SUMS": () => changed((from) => rmSync(join(from, "SHA256SUMS"))),
  "does not run on this system": async () => ({ from: await release("exit 132") }),
  "there is no release for FreeBSD": async () => ({
    from: await release("echo 2.0"),
    env: { PATH: `${program(tempDir(), "uname", "echo FreeBSD")}:${process.env.PATH}` },
  }),
  "damaged or cut off": async () => {
    const folder = await release("echo 2.0");
    const file = (url) => readFileSync(join(folder, new URL(url).pathname));
    return { from: serve(({ url }) => new Response(url.endsWith(ARCHIVE) ? file(url).subarray(0, 50) : file(url))) };
  },
  "could not get all of molecule-": async () => {
    const sums = Bun.file(join(await release("echo 2.0"), "SHA256SUMS"));
    return {
      from: serve(({ url }) => (url.endsWith(ARCHIVE) ? new Response("", { status: 404 }) : new Response(sums))),
    };
  },
};

test.each(Object.keys(FAULTS))("after “%s” the old binary works, and nothing is left beside it", async (message) => {
  const prefix = await installed();
  const { from, env } = await FAULTS[message]();
  const { code, stderr } = await install(["--from", from, "--prefix", prefix], { env });
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(await versionIn(prefix)).toBe("1.0");
  expect(readdirSync(join(prefix, "bin"))).toEqual(["molecule"]);
});

test("a script cut off anywhere runs nothing", async () => {
  const [from, prefix] = [await release("echo 1.0"), tempDir()];
  const script = readFileSync(SCRIPT, "utf8").trimEnd();
  const cuts = [...Array(30).keys()].flatMap((step) => [script.length - 1 - step, (script.length * step) / 30]);
  for (const cut of cuts) {
    const { stdout } = await run([SHELL, "-s", "--", "--from", from, "--prefix", prefix], {
      stdin: script.slice(0, cut),
    });
    expect(stdout).toBe("");
  }
  expect(readdirSync(prefix)).toEqual([]);
});

test.each([[["--from"]], [["--now"]], [[]]])("the wrong call %j says what to do", async (args) => {
  const prefix = join(tempDir(), "prefix");
  expect(await install(["--prefix", prefix, ...args])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--"),
  });
  expect(existsSync(prefix)).toBe(false);
});

describe.if(process.getuid() === 0 && Bun.which("systemd-analyze") !== null)("as root", () => {
  const LISTENS = "echo http://127.0.0.1:8080 >/var/lib/molecule/server-url; touch -d tomorrow /var/lib/molecule/*";

  /** In a mount namespace with its own /etc, /run, /opt and /var/lib. No systemd runs there, so `systemctl` is a script. */
  async function onOwnSystem(steps, { onRestart = LISTENS, pid = "echo 7", state = "active" } = {}) {
    const answers = `show) ${pid};; is-active) echo ${state};; restart) echo "systemctl $*"; ${onRestart};;`;
    const scratch = program(tempDir(), "systemctl", `case $1 in ${answers} *) echo "systemctl $*";; esac`);
    program(scratch, "journalctl", "echo the port is taken");
    for (const name of ["upper", "work"]) mkdirSync(join(scratch, name));
    const script = `set -e
      mount -t overlay overlay -o "lowerdir=/etc,upperdir=$1/upper,workdir=$1/work" /etc
      for folder in /run /opt /var/lib; do mount -t tmpfs tmpfs $folder; done
      mkdir -p /run/systemd/system /var/lib/molecule
      release=$2; installer() { sh "$release/install.sh" --prefix /opt "$@"; }
      ${steps}`;
    const env = { PATH: `${scratch}:${process.env.PATH}` };
    return run(["unshare", "--mount", "sh", "-c", script, "sh", scratch, await release("echo 1.0")], { env });
  }

  test("--service writes a valid unit under its own user, an upgrade restarts it, and the settings outlast it", async () => {
    const { code, stdout, stderr } = await onOwnSystem(`
      installer --service
      systemd-analyze verify /etc/systemd/system/molecule.service
      echo "$(id -un molecule) $(stat -c %a /etc/molecule/env)"
      installer
      installer --uninstall
      test ! -e /etc/systemd/system/molecule.service; test ! -e /opt/bin/molecule; test -e /etc/molecule/env`);
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/enable.*restart molecule.*is running.*molecule 600.*restart.*is running.*disable --now/s);
  });

  test("an upgrade leaves a stopped service stopped", async () => {
    const { stdout } = await onOwnSystem("installer --service >/dev/null; installer", { state: "inactive" });
    expect(stdout).toContain("The service is stopped");
    expect(stdout).not.toContain("restart");
  });

  test.each([
    ["has ended", "echo 0"],
    ["is started again and again", "echo >>/run/starts; wc -l </run/starts"],
  ])("a service that %s fails the install with its log, despite an old address", async (_, pid) => {
    const steps = "touch -d yesterday /var/lib/molecule/server-url; installer --service";
    const { code, stderr } = await onOwnSystem(steps, { onRestart: ":", pid });
    expect(code).toBe(1);
    expect(stderr).toMatch(/the port is taken.*did not start/s);
  });
});
