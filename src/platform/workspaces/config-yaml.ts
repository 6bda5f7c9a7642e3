import { stringify } from "yaml";
import { badRequest } from "../../infra/errors.ts";
import { decodeText } from "../../infra/files/text.ts";
import { parseYaml } from "../../infra/files/yaml.ts";
import { pathInConfigs } from "../../infra/paths.ts";
import type { AgentConfig } from "../../protocol/agent-config.ts";
import { CONFIG_FILE, SYSTEM_PROMPT } from "../../protocol/config-folder.ts";
import { describeSize, KIB } from "../../protocol/sizes.ts";
import { isObject, truncate } from "../../protocol/values.ts";
import type { Folder } from "./config-folder.ts";
import { readRestrictions } from "./config-restrictions.ts";
import { readToolSettings } from "./config-tools.ts";
import { isSet, type Mapping, mapping, names, positive, text, words } from "./config-values.ts";

const MAX_CONFIG_BYTES = 256 * KIB;
const MAX_NOTES = 20;
const MAX_NOTE_LENGTH = 400;

/** Keys that mean something to other runtimes, and nothing to ours. */
const NOT_APPLIED = ["sandbox", "hitl", "security_scan", "governance", "effort", "task_budget", "delegation"];

/** The folder's `config.yaml` as it is written; `{}` without one. `name` is for error messages. */
export function readConfigKeys(folder: Folder, name = CONFIG_FILE): Mapping {
  const bytes = folder.get(CONFIG_FILE) ?? new Uint8Array();
  if (bytes.length > MAX_CONFIG_BYTES) throw badRequest(`${name} is larger than ${describeSize(MAX_CONFIG_BYTES)}`);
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

/** A value of the wrong type counts as absent, unless it is a restriction. `notes` name the settings that are not applied. */
export function readAgentConfig(folder: Folder): { config: AgentConfig; notes: string[] } {
  const keys = readConfigKeys(folder);
  const runtime = mapping(keys.runtime_config);
  const initialFile = text(keys.initial_prompt_file);
  const initialBytes = folder.get(pathInConfigs(initialFile));
  const promptFiles = names(keys.prompt_files);
  const ignored = NOT_APPLIED.filter((key) => isSet(keys[key]));
  const notes = ignored.length > 0 ? [`The built-in runtime does not apply ${ignored.join(", ")}.`] : [];
  const note = (sentence: string): void => void notes.push(truncate(sentence, MAX_NOTE_LENGTH));
  if (initialFile && !initialBytes && !text(keys.initial_prompt)) {
    note(`initial_prompt_file names ${initialFile}, which is not in the config folder.`);
  }

  const config: AgentConfig = {
    description: text(keys.description),
    role: text(keys.role),
    version: text(keys.version) || "1.0.0",
    model: text(keys.model) || text(runtime.model),
    prompt_files: promptFiles.length > 0 ? promptFiles : [SYSTEM_PROMPT],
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
    ...readRestrictions(keys, note),
    ...readToolSettings(keys, note),
  };
  return { config, notes: notes.slice(0, MAX_NOTES) };
}
