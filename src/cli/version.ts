import { gitSha, version } from "../infra/self.ts";
import { print, printJson } from "./output.ts";

export function printVersion({ json }: { json?: boolean }): void {
  if (json) printJson({ version, git_sha: gitSha });
  else print(`molecule ${version} (${gitSha.slice(0, 7)})`);
}
