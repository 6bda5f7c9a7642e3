import { ACTIONS, OPTIONAL_TOOLS } from "../../protocol/agent-config.ts";
import type { JsonSchema } from "../openapi/definitions.ts";
import { count, flag, list, mapping, record, SHARED, text, words } from "./parts.ts";

const seconds = (description: string): JsonSchema => ({ description, type: ["number", "null"], minimum: 0 });
const forImages = (what: string): JsonSchema => ({ description: `${what}, for runtimes that run from an image` });

const RUNTIME_CONFIG = {
  model: text("Used when the top-level model is empty"),
  models: list(
    "The models that a template offers",
    mapping("A model", { id: text("As provider:name"), name: text("Its label"), required_env: words("What it needs") }),
  ),
  command: text("The program that the command and acp runtimes run"),
  args: words("Its arguments"),
  required_env: words("Secrets without which the workspace does not start"),
  timeout: seconds("The longest that a task may take, in seconds; 0 for no limit"),
  provision_timeout_seconds: seconds("The longest that a start may take"),
};

const VALUE = text(`A value, in which \${NAME} stands for a secret`);

const MCP_SERVER = {
  command: text("The program that serves it over standard input and output"),
  args: words("Its arguments"),
  env: record("Its environment", VALUE),
  url: text("Its address, in place of a command"),
  headers: record("Sent with each request", VALUE),
  timeout_seconds: seconds("The longest that one call may take"),
};

export const CONFIG_SCHEMA: JsonSchema = {
  title: "Molecule config.yaml",
  ...mapping("The settings of one workspace. Unknown keys are kept and ignored", {
    name: text("The workspace's name"),
    description: text("What it does, as its Agent Card says"),
    role: text("Its role; the description unless given"),
    version: text("Its version, as its Agent Card and its bundle say", { default: "1.0.0" }),
    author: text("Who made it, as its bundle says"),
    ...SHARED,
    runtime_config: mapping("Settings of the runtime", RUNTIME_CONFIG),
    prompt_files: words("The files that make up the system prompt, in order; system-prompt.md unless given"),
    skills: words("The folders in skills/ to load"),
    plugins: words("The folders in plugins/ to load"),
    tools: words("Optional tools to offer to the model", OPTIONAL_TOOLS),
    tool_configs: mapping("Settings by tool name", {
      web_search: mapping("Searching the web", { max_results: count("How many results a search gives") }),
      run_code: mapping("Running code", { timeout_seconds: seconds("The longest that one run may take") }),
    }),
    shared_context: words("Files that the direct members of its team get in their prompts"),
    mcp_servers: record(
      "MCP servers whose tools the model gets, by name",
      mapping("A server, with either a command or a url", MCP_SERVER),
    ),
    require_approval: words("Tools that wait for a person before each call"),
    rbac: mapping("Limits the tools that the model is offered", {
      roles: words("Such as admin, operator, read-only, no-delegation or no-approval"),
      allowed_actions: record("Actions by role", words("What the role may do", ACTIONS)),
    }),
    compliance: mapping("Limits on each task", {
      max_tool_calls_per_task: count("The most tool calls in one task", { default: 50 }),
      max_task_duration_seconds: seconds("The longest that a task may take"),
    }),
    delegation: mapping("How work is handed to others, for runtimes that run from an image", {
      retry_attempts: count("How often a failed delegation is tried"),
      retry_delay: seconds("Seconds between tries"),
      timeout: seconds("Seconds to wait for an answer"),
      escalate: flag("Whether a failure is passed up"),
    }),
    a2a: forImages("The agent's own A2A server"),
    sandbox: forImages("Where code runs"),
    hitl: forImages("Human review"),
    security_scan: forImages("Scanning of skills"),
    governance: forImages("Policy checks"),
    effort: forImages("Reasoning effort"),
    task_budget: forImages("A task's token budget"),
  }),
};
