import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../support/cleanup.ts";
import { expectRunningTeam, ROOT, RUN_A_TEAM, succeed } from "./support.ts";

const INSTALL = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];

async function expectWorking(bin) {
  const home = tempDir();
  const options = { cwd: home, env: { HOME: home, PATH: `${bin}:/usr/bin:/bin` } };
  await succeed(["molecule", "--version"], options);
  expect(await succeed(["sh", "-c", "molecule --version 2>&1"], options)).toMatch(/^[\d.]+\n$/);
  expectRunningTeam(await succeed(["sh", "-ec", RUN_A_TEAM], options));
}

test("the packed package, installed globally without scripts, runs a team", async () => {
  const [packed, prefix] = [tempDir(), tempDir()];
  await succeed(["npm", "pack", "--pack-destination", packed], { cwd: ROOT });
  await succeed([...INSTALL, "--global", "--prefix", prefix, join(packed, readdirSync(packed)[0])], { cwd: prefix });
  await expectWorking(join(prefix, "bin"));
});

test("the last commit, installed in a project from a git URL without scripts, runs a team", async () => {
  const project = tempDir();
  await succeed([...INSTALL, "--allow-git=all", "--prefix", project, `git+file://${ROOT}`], { cwd: project });
  await expectWorking(join(project, "node_modules/.bin"));
});
