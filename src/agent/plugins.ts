import { parseYaml } from "../infra/files/yaml.ts";
import { pluginOf, promptKindOf } from "../protocol/config-folder.ts";
import { isObject, messageOf } from "../protocol/values.ts";
import type { ConfigFiles } from "./config-files.ts";

const SKILL = /^skills\/[^/]+\/SKILL\.md$/i;

/** What a folder under `plugins/` gives an agent. */
export interface Plugin {
  name: string;
  /** Empty for a plugin that suits every runtime. */
  runtimes: string[];
  rules: string[];
  fragments: string[];
  skills: { id: string; path: string }[];
  /** The path of its `setup.sh`. */
  setup?: string;
}

/** In the order of their names. */
export function readPlugins(folder: ConfigFiles): Plugin[] {
  const byName = Map.groupBy(folder.paths, pluginOf);
  return [...byName].flatMap(([name, paths]) => {
    if (name === "") return [];
    const root = `plugins/${name}/`;
    const matching = (pattern: RegExp): string[] => paths.filter((path) => pattern.test(path.slice(root.length)));
    const texts = (kind: "rule" | "fragment"): string[] =>
      paths.filter((path) => promptKindOf(path.slice(root.length)) === kind).flatMap((path) => folder.read(path) || []);
    // A plugin may be one standard skill folder, whose other pages the skill refers to when they are needed.
    const whole = matching(/^SKILL\.md$/i).map((path) => ({ id: name, path }));
    return {
      name,
      runtimes: runtimesOf(folder, `${root}plugin.yaml`),
      rules: texts("rule"),
      fragments: whole.length > 0 ? [] : texts("fragment"),
      skills: [...whole, ...matching(SKILL).map((path) => ({ id: path.split("/")[3] ?? name, path }))],
      setup: folder.find(`${root}setup.sh`),
    };
  });
}

function runtimesOf(folder: ConfigFiles, name: string): string[] {
  const path = folder.find(name);
  try {
    const manifest = path && parseYaml(folder.read(path) ?? "", path);
    const runtimes = isObject(manifest) ? [manifest.runtimes ?? []].flat().map(String) : [];
    return runtimes.includes("*") ? [] : runtimes.filter(Boolean);
  } catch (error) {
    folder.warn(`${messageOf(error)}; the file is ignored`);
    return [];
  }
}
