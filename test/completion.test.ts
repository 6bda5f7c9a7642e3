import { expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runBinary } from "./support/binary.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { until } from "./support/wait.ts";

const SHELLS = {
  bash: { flags: ["--norc"], setup: "source ../script" },
  zsh: { flags: ["-f"], setup: "autoload compinit; compinit -u -D; source ../script" },
  fish: { flags: ["--no-config"], setup: "set fish_autosuggestion_enabled 0; source ../script" },
};

/** What is typed before Tab, and the arguments that the program then gets. */
const CASES = [
  ["doc", "doctor"],
  ["doctor --js", "doctor --json"],
  ["doctor --data-dir no", "doctor --data-dir notes"],
  ["doctor --data-dir=no", "doctor --data-dir=notes"],
  ["token rev", "token revoke"],
  ["secret ls --work", "secret ls --workspace"],
  ["tasks --json --state inp", "tasks --json --state input-required"],
  ["completion f", "completion fish"],
  ["help doc", "help doctor"],
  ["apply my", "apply my org.yaml"],
  ["chat my", "chat my"],
  ["serve --superv", "serve --superv"],
];

for (const [shell, { flags, setup }] of Object.entries(SHELLS)) {
  test.skipIf(!Bun.which(shell))(`Tab in ${shell} completes commands, flags, choices and paths`, async () => {
    const home = tempDir();
    const [cwd, bin] = [join(home, "work"), join(home, "bin")];
    for (const folder of [join(cwd, "notes"), bin]) mkdirSync(folder, { recursive: true });
    for (const file of ["my org.yaml", "nothing.txt"]) writeFileSync(join(cwd, file), "");
    writeFileSync(join(home, "script"), (await runBinary(["completion", shell])).stdout);
    writeFileSync(join(bin, "molecule"), '#!/bin/sh\necho "got<$*>"\n', { mode: 0o755 });
    // Without these, fish starts to build completions from every manual page.
    mkdirSync(join(home, ".local/share/fish/generated_completions"), { recursive: true });

    let screen = "";
    const child = Bun.spawn([shell, ...flags, "-i"], {
      cwd,
      env: { HOME: home, PATH: `${bin}:${process.env.PATH}`, TERM: "dumb", LANG: "C.UTF-8" },
      terminal: { cols: 200, rows: 50, data: (_, bytes) => (screen += Buffer.from(bytes)) },
    });
    afterTest(async () => {
      child.kill("SIGKILL");
      await child.exited;
      child.terminal.close();
    });
    const got = () => [...screen.matchAll(/got<(.*?)\/?>/g)].map(([, words]) => words);
    child.terminal.write(`${setup}\n${CASES.map(([typed]) => `molecule ${typed}\t\n`).join("")}`);
    await until(() => got().length === CASES.length).catch(() => expect.unreachable(screen));
    expect(got()).toEqual(CASES.map(([, completed]) => completed));
  });
}

test("an unknown shell is a wrong call that names the known ones", async () => {
  const { code, stdout, stderr } = await runBinary(["completion", "csh"]);
  expect([code, stdout]).toEqual([2, ""]);
  expect(stderr).toContain("bash, zsh, fish");
});
