import { statSync } from "node:fs";
import { join } from "node:path";
import { isSecureOrLocal } from "../../infra/addresses.ts";
import { DAY_MS } from "../../infra/clock.ts";
import type { DataDir } from "../../infra/data-dir.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { GIB, KIB, MIB } from "../../protocol/sizes.ts";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export interface PluginSettings {
  registryDir: string;
  /** Of the plugins that every agent gets. */
  sharedDir: string | null;
  githubUrl: string;
  githubToken: string | null;
  allowUnpinned: boolean;
  maxBodyBytes: number;
  maxBytes: number;
  timeoutMs: number;
}

export function readPluginSettings(env: Environment, dataDir: DataDir): PluginSettings {
  const read = environmentReader(env);
  return {
    registryDir: read.text("MOLECULE_PLUGINS_DIR") ?? join(dataDir.root, "plugins"),
    sharedDir: read.parsed("MOLECULE_SHARED_PLUGINS_DIR", "a folder that exists", (path) =>
      statSync(path).isDirectory() ? path : undefined,
    ),
    githubUrl:
      read.parsed("MOLECULE_GITHUB_API_URL", "an https:// URL, or an http:// one on this machine", parseBase) ??
      "https://api.github.com",
    githubToken: read.parsed("MOLECULE_GITHUB_TOKEN", "printable ASCII", (text) => /^[!-~]+$/.exec(text)?.[0]),
    allowUnpinned: read.choice("PLUGIN_ALLOW_UNPINNED", ["true", "false"]) === "true",
    maxBodyBytes: read.integer("PLUGIN_INSTALL_BODY_MAX_BYTES", 1, 16 * MIB) ?? 64 * KIB,
    maxBytes: read.integer("PLUGIN_INSTALL_MAX_DIR_BYTES", 1, GIB) ?? 100 * MIB,
    timeoutMs: read.parsed("PLUGIN_INSTALL_FETCH_TIMEOUT", "a time of up to a day, like 30s", parseTime) ?? 300_000,
  };
}

function parseBase(text: string): string | undefined {
  const url = new URL(text);
  return isSecureOrLocal(url) ? url.origin + url.pathname.replace(/\/+$/, "") : undefined;
}

/** Such as `500ms` or `1m30s`. */
function parseTime(text: string): number | undefined {
  let total = 0;
  const rest = text.replace(/(\d+(?:\.\d+)?)(ms|s|m|h)/g, (_, amount, unit) => {
    total += amount * (UNIT_MS[unit] ?? 0);
    return "";
  });
  return rest === "" && total >= 1 && total <= DAY_MS ? Math.round(total) : undefined;
}
