import { stringify } from "yaml";
import { badRequest } from "../../infra/errors.ts";
import { decodeText } from "../../infra/files/text.ts";
import { parseYaml } from "../../infra/files/yaml.ts";
import { KIB } from "../../infra/http/body.ts";
import type { AgentConfig } from "../../protocol/agent-config.ts";
import { isObject } from "../../protocol/values.ts";
import type { Folder } from "./config-folder.ts";

export const CONFIG_FILE = "config.yaml";

const MAX_CONFIG_BYTES = 256 * KIB;
const MAX_SECONDS = 30 * 86_400;

/** Keys that mean something to other runtimes, and nothing to ours. */
const NOT_APPLIED = [
  "sandbox",
  "hitl",
  "security_scan",
  "governance",
  "effort",
  "task_budget",
  "rbac",
  "require_approval",
  "mcp_servers",
  "plugins",
  "idle_prompt",
  "idle_prompt_file",
];

type Mapping = Record<string, unknown>;

/** The folder's `config.yaml` as it is written; `{}` without one. `name` is for error messages. */
export function readConfigKeys(folder: Folder, name = CONFIG_FILE): Mapping {
  const bytes = folder.get(CONFIG_FILE) ?? new Uint8Array();
  if (bytes.length > MAX_CONFIG_BYTES) throw badRequest(`${name} is larger than ${MAX_CONFIG_BYTES / KIB} KiB`);
  const keys = parseYaml(decodeText(bytes, name), name) ?? {};
  if (!isObject(keys)) throw badRequest(`${name}, line 1: expected keys and values`);
  return keys;
}

/** The folder with these keys set in its `config.yaml`; other keys stay, and undefined values change nothing. */
export function withConfigKeys(folder: Folder, keys: Mapping): Folder {
  const given = Object.entries(keys).filter(([, value]) => value !== undefined);
  const merged = { ...readConfigKeys(folder), ...Object.fromEntries(given) };
  // Quotes `No` and the like too, which readers of YAML 1.1 take for booleans.
  return new Map(folder).set(CONFIG_FILE, Buffer.from(stringify(merged, { compat: "yaml-1.1", lineWidth: 0 })));
}

/** A value of the wrong type counts as absent. `notes` name the settings that are not applied. */
export function readAgentConfig(folder: Folder): { config: AgentConfig; notes: string[] } {
  const keys = readConfigKeys(folder);
  const runtime = mapping(keys.runtime_config);
  const compliance = mapping(keys.compliance);
  const initialFile = text(keys.initial_prompt_file);
  const initialBytes = folder.get(initialFile);
  const promptFiles = names(keys.prompt_files);

  const config: AgentConfig = {
    description: text(keys.description),
    version: text(keys.version) || "1.0.0",
    model: text(keys.model) || text(runtime.model),
    prompt_files: promptFiles.length > 0 ? promptFiles : ["system-prompt.md"],
    skills: names(keys.skills),
    shared_context: names(keys.shared_context),
    initial_prompt: text(keys.initial_prompt) || (initialBytes ? decodeText(initialBytes, initialFile).trim() : ""),
    command: text(runtime.command),
    args: words(runtime.args),
    timeout: text(runtime.timeout) === "0" ? 0 : positive(runtime.timeout),
    required_env: names(runtime.required_env),
    provision_timeout_seconds: positive(runtime.provision_timeout_seconds),
    category_routing: Object.fromEntries(
      Object.entries(mapping(keys.category_routing)).map(([key, roles]) => [key, names(roles)]),
    ),
    max_tool_calls_per_task: positive(compliance.max_tool_calls_per_task) ?? 50,
    max_task_duration_seconds: positive(compliance.max_task_duration_seconds) ?? positive(runtime.timeout),
  };

  const ignored = NOT_APPLIED.filter((key) => isSet(keys[key]));
  const tools = names(keys.tools);
  const notes = [
    ignored.length > 0 ? `The built-in runtime does not apply ${ignored.join(", ")}.` : "",
    tools.length > 0 ? `These tools are not available: ${tools.join(", ")}.` : "",
  ];
  return { config, notes: notes.filter(Boolean) };
}

function text(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
}

function names(value: unknown): string[] {
  return [value].flat().map(text).filter(Boolean);
}

/** A program's arguments, exactly as written: spaces, empty ones and `true` count. */
function words(value: unknown): string[] {
  return [value ?? []].flat().map((word) => (isObject(word) ? JSON.stringify(word) : String(word ?? "")));
}

function mapping(value: unknown): Mapping {
  return isObject(value) ? value : {};
}

function positive(value: unknown): number | null {
  const number = Number(text(value));
  return number > 0 ? Math.min(Math.ceil(number), MAX_SECONDS) : null;
}

function isSet(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.keys(value).length > 0 : Boolean(value);
}
