import { beforeAll, expect, test } from "bun:test";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../support/cleanup.ts";
import { expectRunningTeam, ROOT, RUN_A_TEAM, succeed } from "./support.ts";

const RELEASE = join(ROOT, "dist/release");
const TOOLS = "sh cat chmod cp curl cut grep gzip id mkdir mktemp mv rm sed seq sha256sum sleep tar tr uname";

beforeAll(() =>
  succeed(["make", "release", `TARGETS=linux-${process.arch}`, "RELEASE_URL=http://127.0.0.1:8000"], { cwd: ROOT }),
);

test("with no route out and no Bun or Node.js, `curl | sh` installs a binary that runs a team", async () => {
  const [home, tools] = [tempDir(), tempDir()];
  for (const name of TOOLS.split(" ")) symlinkSync(Bun.which(name), join(tools, name));
  const steps = `set -e
    ip link set lo up
    python3 -m http.server --bind 127.0.0.1 --directory "$1" 8000 >/dev/null 2>&1 &
    web=$!
    PATH=$HOME/bin:$2
    curl -fsS --retry 20 --retry-connrefused --retry-delay 1 http://127.0.0.1:8000/install.sh | sh -s -- --prefix "$HOME"
    ${RUN_A_TEAM}`;
  const isolated = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--mount-proc"];
  const env = { HOME: home, PATH: `${process.env.PATH}:/usr/sbin` };
  expectRunningTeam(await succeed([...isolated, "sh", "-c", steps, "sh", RELEASE, tools], { cwd: home, env }));
});

test("the checksums cover the folder, and the SBOM and licences name what is inside and nothing else", async () => {
  expect(await succeed(["sha256sum", "--check", "SHA256SUMS"], { cwd: RELEASE })).toContain("install.sh: OK");
  const { components } = JSON.parse(readFileSync(join(RELEASE, "sbom.cdx.json"), "utf8"));
  const names = components.map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(["bun", "elysia", "react", "@xyflow/react"]));
  expect(names).not.toContain("playwright-core");
  const licenses = readFileSync(join(RELEASE, "THIRD-PARTY-LICENSES.txt"), "utf8");
  for (const { name, version } of components) expect(licenses).toContain(`\n${name} ${version} (`);
});
