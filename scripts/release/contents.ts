import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../src/infra/self.ts";

/** Someone else's code inside the executable. */
export interface Component {
  name: string;
  version: string;
  license: string;
  notices: string[];
}

const PACKAGE_FOLDER = /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE = /^(licen[sc]e|copying|notice)/i;

const BUN: Component = {
  name: "bun",
  version: Bun.version,
  license: "MIT",
  notices: [
    "The runtime. It links JavaScriptCore (LGPL-2.0) and other libraries, whose licences and sources are listed at\n" +
      `https://github.com/oven-sh/bun/blob/bun-v${Bun.version}/LICENSE.md. To link Molecule with a changed runtime,\n` +
      "build it from its source with that runtime as .tools/bun.",
  ],
};

export function componentsOf(sources: string[]): Component[] {
  const folders = new Set(sources.flatMap((path) => PACKAGE_FOLDER.exec(path)?.[0] ?? []));
  const components = new Map([BUN, ...[...folders].map(read)].map((one) => [`${one.name} ${one.version}`, one]));
  return [...components].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, component]) => component);
}

function read(folder: string): Component {
  const { name, version, license, licenses } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const declared = license?.type ?? license ?? licenses?.map(({ type }: { type: string }) => type).join(" OR ");
  if (!declared) throw new Error(`${name} ${version} declares no licence, so it cannot be released`);
  const notices = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && NOTICE.test(entry.name))
    .map((entry) => readFileSync(join(folder, entry.name), "utf8").trim());
  return { name, version, license: declared, notices };
}

export function licenseText(components: Component[]): string {
  const sections = components.map(({ name, version, license, notices }) =>
    ["=".repeat(78), `${name} ${version} (${license})`, ...notices].join("\n\n"),
  );
  return `${["Molecule contains the following software.", ...sections].join("\n\n")}\n`;
}

/** In CycloneDX. */
export function billOfMaterials(components: Component[]): object {
  return {
    bomFormat: "CycloneDX",
    specVersion: "1.6",
    version: 1,
    metadata: { component: { type: "application", name: "molecule", version, licenses: [{ expression: "MIT" }] } },
    components: components.map(({ name, version, license }) => ({
      type: "library",
      name,
      version,
      purl: `pkg:npm/${name.replace("@", "%40")}@${version}`,
      licenses: [{ expression: license }],
    })),
  };
}
