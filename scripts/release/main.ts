import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { pack } from "tar-stream";
import { messageOf } from "../../src/protocol/values.ts";
import { compile, ROOT } from "../compile.ts";
import { billOfMaterials, componentsOf, licenseText } from "./contents.ts";
import { runtimeFor, TARGETS, type Target } from "./targets.ts";

const NOTICES = "THIRD-PARTY-LICENSES.txt";

function chosenTargets(list = ""): readonly Target[] {
  const names = list.split(/[\s,]+/).filter(Boolean);
  const unknown = names.find((name) => !TARGETS.includes(name as Target));
  if (unknown) throw new Error(`${unknown} is not a target; TARGETS may hold ${TARGETS.join(", ")}`);
  return names.length > 0 ? (names as Target[]) : TARGETS;
}

function installer(url = ""): string {
  // It goes between single quotes in a script that root runs.
  if (!/^(https?:\/\/[\w.~:/@%+=,[\]-]+)?$/.test(url)) throw new Error("RELEASE_URL must be a plain http(s) address");
  return readFileSync(join(ROOT, "install.sh"), "utf8").replace("stamped_url=''", `stamped_url='${url}'`);
}

async function archive(files: Record<string, Buffer | string>): Promise<Uint8Array> {
  const tar = pack();
  const bytes = buffer(tar);
  for (const [name, content] of Object.entries(files)) {
    tar.entry({ name, mode: name === "molecule" ? 0o755 : 0o644 }, content);
  }
  tar.finalize();
  return Bun.gzipSync(new Uint8Array(await bytes), { library: "libdeflate" });
}

async function writeRelease(folder: string): Promise<void> {
  const write = (name: string, content: Uint8Array | string): void => writeFileSync(join(folder, name), content);
  writeFileSync(join(folder, "install.sh"), installer(process.env.RELEASE_URL), { mode: 0o755 });
  const license = readFileSync(join(ROOT, "LICENSE"));
  const executable = join(folder, "molecule");
  const sources: string[] = [];
  for (const target of chosenTargets(process.env.TARGETS)) {
    console.error(`Building ${target}`);
    sources.push(...(await compile(executable, await runtimeFor(target))));
    const files = {
      molecule: readFileSync(executable),
      LICENSE: license,
      [NOTICES]: licenseText(componentsOf(sources)),
    };
    write(`molecule-${target}.tar.gz`, await archive(files));
    rmSync(executable);
  }
  const components = componentsOf(sources);
  write("LICENSE", license);
  write(NOTICES, licenseText(components));
  write("sbom.cdx.json", `${JSON.stringify(billOfMaterials(components), null, 2)}\n`);
  const sum = (name: string): string => `${Bun.SHA256.hash(readFileSync(join(folder, name)), "hex")}  ${name}\n`;
  write("SHA256SUMS", readdirSync(folder).sort().map(sum).join(""));
}

const release = join(ROOT, "dist/release");
const draft = `${release}.${process.pid}`;
try {
  mkdirSync(draft, { recursive: true });
  await writeRelease(draft);
  rmSync(release, { recursive: true, force: true });
  renameSync(draft, release);
  console.error(`Wrote ${release}`);
} catch (error) {
  rmSync(draft, { recursive: true, force: true });
  console.error(`No release was written: ${messageOf(error)}`);
  process.exitCode = 1;
}
