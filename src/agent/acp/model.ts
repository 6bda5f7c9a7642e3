import { runtimeName } from "../../protocol/coding-agents.ts";
import type { Profile } from "../profile.ts";
import type { Server } from "../server.ts";

const CLAUDE_SIGN_IN = ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "ANTHROPIC_BASE_URL", "CLAUDE_CODE_OAUTH_TOKEN"];
const OPENCODE_CLIENTS = { anthropic: "@ai-sdk/anthropic", openai: "@ai-sdk/openai-compatible" };

/** Points a coding agent at the workspace's model behind the gateway, unless its secrets sign it in elsewhere. */
export function modelVariables(
  { workspace, secrets, model: { model } }: Profile,
  { address, token }: Server,
): Record<string, string> {
  if (!model) return {};
  const gateway = `${address}/llm/${encodeURIComponent(model.provider)}`;
  const common = { MOLECULE_MODEL: model.name, MOLECULE_MODEL_URL: `${gateway}/v1` };
  const runtime = runtimeName(workspace.runtime);

  if (runtime === "claude-code" && model.kind === "anthropic" && !CLAUDE_SIGN_IN.some((name) => name in secrets)) {
    return { ...common, ANTHROPIC_BASE_URL: gateway, ANTHROPIC_AUTH_TOKEN: token, ANTHROPIC_MODEL: model.name };
  }
  if (runtime === "opencode" && !("OPENCODE_CONFIG_CONTENT" in secrets)) {
    const options = { baseURL: common.MOLECULE_MODEL_URL, apiKey: token };
    const provider = { molecule: { npm: OPENCODE_CLIENTS[model.kind], options, models: { [model.name]: {} } } };
    return { ...common, OPENCODE_CONFIG_CONTENT: JSON.stringify({ provider, model: `molecule/${model.name}` }) };
  }
  return common;
}
