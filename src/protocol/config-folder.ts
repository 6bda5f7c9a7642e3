// The names in a config folder that mean something, to the server and to an agent alike.

export const CONFIG_FILE = "config.yaml";
export const SYSTEM_PROMPT = "system-prompt.md";
/** This name belongs to the workspace's token, so it is never listed, served or written. */
export const TOKEN_FILE = ".auth_token";

/** The name of the folder under `skills/` in which a path lies; empty for any other path. */
export function skillOf(path: string): string {
  return /^skills\/([^/]+)\//.exec(path)?.[1] ?? "";
}

/** The same for `plugins/`. */
export function pluginOf(path: string): string {
  return /^plugins\/([^/]+)\//.exec(path)?.[1] ?? "";
}

/** What a file adds to the prompt, by its path in a plugin's folder. */
export function promptKindOf(path: string): "rule" | "fragment" | undefined {
  if (/^rules\/[^/]+\.md$/i.test(path)) return "rule";
  return /^(?!(README|CHANGELOG|LICENSE|CONTRIBUTING)\.md$)[^/]+\.md$/i.test(path) ? "fragment" : undefined;
}
