import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { safeRelativePath } from "../../infra/paths.ts";

/** Makes `dir` hold the config folder and nothing else. Scripts are executable. */
export function copyConfigs(files: Map<string, string>, dir: string): void {
  for (const name of readdirSync(dir)) rmSync(join(dir, name), { recursive: true, force: true });
  for (const [path, encoded] of files) {
    const target = join(dir, safeRelativePath(path));
    const content = Buffer.from(encoded, "base64");
    const isScript = path.endsWith(".sh") || content.toString("latin1", 0, 2) === "#!";
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, content, { mode: isScript ? 0o755 : 0o644 });
  }
}
