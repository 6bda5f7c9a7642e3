import { describe, expect, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./support/cleanup.ts";
import { submit, untilState } from "./support/client.ts";
import { ADMIN_TOKEN, startPlatform } from "./support/platform.ts";
import { configure, launched, markedSleep, NO_SANDBOX, processesWith, SHELL } from "./support/programs.ts";
import { freshStorage } from "./support/storage.ts";
import { until } from "./support/wait.ts";

const startHost = (env, options) => startPlatform({ MOLECULE_PROVISIONER: "process", ...env }, options);

describe.skipIf(NO_SANDBOX)("inside bubblewrap", () => {
  test("code has its own folders, variables and secrets, and nothing else of the machine", async () => {
    const home = tempDir();
    const socket = join(tempDir(), "docker.sock");
    writeFileSync(socket, "");
    const server = await startHost({ HOME: home, DOCKER_HOST: `unix://${socket}` });
    const files = { "notes/a.md": "noted" };
    const [own, other] = await Promise.all([
      launched(server, SHELL, { files, secrets: { API_KEY: "sk-own secret" } }),
      launched(server, SHELL),
    ]);
    await other.ask("echo theirs > private.txt; echo theirs > ~/private.txt; echo theirs > /tmp/private.txt");

    expect(await own.ask('pwd; cat /configs/notes/a.md; echo " $API_KEY $WORKSPACE_ID"; echo kept | tee f > ~/f')).toBe(
      `/workspace\nnoted sk-own secret ${own.id}`,
    );
    expect(readFileSync(join(own.dir, "f"), "utf8")).toBe("kept\n");
    expect(await own.ask("cat ~/f")).toBe("kept");

    const data = server.storage.MOLECULE_DATA_DIR;
    const present = [data, join(other.dir, "private.txt"), home, socket, `/proc/${process.pid}`, "/var", "/run"];
    for (const path of present) expect(existsSync(path)).toBe(true);
    const absent = [...present, "/root", "/etc/shadow", "/sys", "private.txt", "~/private.txt", "/tmp/private.txt"];
    expect(await own.ask(`for p in /usr/bin ${absent.join(" ")}; do [ ! -e $p ] || echo $p; done`)).toBe("/usr/bin");
    const places = "/workspace /tmp / /usr/bin /etc/passwd /configs /proc/sys/kernel/hostname";
    expect(await own.ask(`for p in ${places}; do [ ! -w $p ] || echo $p; done`)).toBe("/workspace\n/tmp");
    const environments = await own.ask("cat /proc/[0-9]*/environ 2>/dev/null | tr '\\0' '\\n'");
    expect(environments).toContain("API_KEY=");
    for (const text of [ADMIN_TOKEN, "MOLECULE_SANDBOX", "DOCKER_HOST"]) expect(environments).not.toContain(text);
    expect(await own.ask("grep -E 'CapEff|NoNewPrivs' /proc/self/status")).toMatch(/CapEff:\s0+\nNoNewPrivs:\s1/);
  });

  test.if(process.getuid() === 0)("it starts for a user who was given a capability, and passes none on", async () => {
    const folder = tempDir();
    const entry = join(folder, "entry.ts");
    const module = join(import.meta.dir, "../src/agent/execution/sandbox.ts");
    writeFileSync(
      entry,
      `import { sandboxSite } from ${JSON.stringify(module)};
      const site = sandboxSite(Bun.which("bwrap"), "/tmp", { home: "/tmp", shown: [], hidden: [] }, 512);
      const { argv, handover } = site.invoke(["grep", "CapEff", "/proc/self/status"], site.env, "/tmp");
      const command = argv.toSpliced(argv.indexOf("--args"), 2, ...handover.split("\\0").slice(0, -1));
      console.log(site.unavailable() ?? Bun.spawnSync(command).stdout.toString());`,
    );
    // The checkout may be closed to other users, so the program and its runtime are handed over open.
    const program = await (await Bun.build({ entrypoints: [entry], target: "bun" })).outputs[0].text();
    const user = "--reuid 65534 --regid 65534 --clear-groups";
    const capability = "--inh-caps +net_bind_service --ambient-caps +net_bind_service";
    const script = `exec setpriv ${user} ${capability} /proc/self/fd/3 -e "$1" 3<"$0"`;
    const { stdout, stderr } = Bun.spawnSync(["sh", "-c", script, process.execPath, program], {
      cwd: "/",
      env: { PATH: "/usr/local/bin:/usr/bin:/bin" },
    });
    expect(`${stdout}${stderr}`.trim()).toMatch(/^CapEff:\s0+$/);
  });

  test("a data folder inside a folder that is shown stays hidden", async () => {
    const shown = tempDir();
    const data = join(shown, "share/molecule");
    mkdirSync(data, { recursive: true });
    writeFileSync(join(shown, "tool"), "#!/bin/sh\necho a tool", { mode: 0o755 });
    const storage = { ...(await freshStorage()), MOLECULE_DATA_DIR: data };
    const { ask } = await launched(await startHost({ MOLECULE_SANDBOX_PATHS: shown }, { storage }), SHELL);
    expect(existsSync(join(data, "encryption-key"))).toBe(true);
    expect(await ask(`tool; find ${data}`)).toBe(`a tool\n${data}`);
  });

  test("secrets are in no command line or environment outside the sandbox", async () => {
    const server = await startHost();
    const secret = `sk-${crypto.randomUUID()}`;
    const { id, dir } = await launched(server, SHELL, { secrets: { API_KEY: secret } });
    const sleep = markedSleep();
    const task = await submit(server.admin, id, sleep);
    await until(() => processesWith(sleep) === 1);
    expect(processesWith(secret)).toBe(0);
    const childOf = (pid, text) => Bun.spawnSync(["pgrep", "-P", pid, "-f", text]).stdout.toString().trim();
    const bubblewrap = childOf(childOf(String(process.pid), dir), "bwrap");
    expect(readFileSync(`/proc/${bubblewrap}/environ`, "utf8")).toBe("");
    await server.admin.post(`/tasks/${task}/cancel`);
    await until(() => processesWith(sleep) === 0, "the command to end");
  });
});

describe.each([
  ["in the sandbox", {}, NO_SANDBOX],
  ["with MOLECULE_HOST_EXEC=1", { MOLECULE_HOST_EXEC: "1" }, process.platform !== "linux"],
])("%s", (_, env, skip) => {
  test.skipIf(skip)("a command that forks, floods or never ends is stopped, and fails only its task", async () => {
    const server = await startHost({ ...env, MOLECULE_MAX_PROCESSES: "16" });
    const { id, ask } = await launched(server, SHELL, { max_concurrent_tasks: 2 });
    const bystander = await submit(server.admin, id, "until [ -e go ]; do sleep 0.05; done; echo unharmed");
    const sleep = markedSleep();

    await expect(ask(`for n in $(seq 24); do setsid ${sleep} & done; wait`)).rejects.toThrow(
      "the command was stopped: it had more than 16 processes at once",
    );
    await until(() => processesWith(sleep) === 0, "the children to end");
    await expect(ask("yes")).rejects.toThrow("it wrote more than 2 MiB to standard output");
    await ask("touch go");
    expect((await untilState(server, bystander, "completed")).result).toBe("unharmed");

    await configure(server, id, { ...SHELL, runtime_config: { ...SHELL.runtime_config, timeout: 1 } });
    await expect(ask(`trap '' TERM; setsid ${sleep} & ${sleep}`)).rejects.toThrow("longer than its limit of 1 s");
    await until(() => processesWith(sleep) === 0, "the children to end");
  });
});
