import { isObject } from "../../protocol/values.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Fields, Version } from "./shapes.ts";

const JSON_RPC = "JSONRPC";
const TOKEN = "The token of a workspace that may talk to this one, or an admin's";

const text = (value: unknown): string | undefined => (typeof value === "string" && value) || undefined;

function texts(list: unknown): string[] | undefined {
  const found = Array.isArray(list) ? list.flatMap((item) => text(item) ?? []) : [];
  return found.length > 0 ? found : undefined;
}

/** Agents register skills as bare names, or as objects with any of these fields. */
function skillsOf(skills: unknown): Fields[] {
  return (Array.isArray(skills) ? skills : []).flatMap((given: unknown) => {
    const skill: Fields = isObject(given) ? given : { name: given };
    const name = text(skill.name) ?? text(skill.id);
    if (!name) return [];
    return {
      id: text(skill.id) ?? name,
      name,
      description: text(skill.description) ?? name,
      tags: texts(skill.tags) ?? [],
      examples: texts(skill.examples),
      inputModes: texts(skill.inputModes),
      outputModes: texts(skill.outputModes),
    };
  });
}

/**
 * Takes from the agent's own card only what describes it. Its address, security, signatures and capabilities are
 * those of a connection that the caller does not have.
 */
export function cardOf(workspace: WorkspaceRow, url: string, version: Version): Fields {
  const own: Fields = JSON.parse(workspace.agent_card ?? "{}");
  const described = {
    name: workspace.name,
    description: text(own.description) ?? text(workspace.role) ?? workspace.name,
    version: text(own.version) ?? "1.0.0",
    documentationUrl: text(own.documentationUrl),
    iconUrl: text(own.iconUrl),
    capabilities: { streaming: true, pushNotifications: false },
    defaultInputModes: texts(own.defaultInputModes) ?? ["text/plain"],
    defaultOutputModes: texts(own.defaultOutputModes) ?? ["text/plain"],
    skills: skillsOf(own.skills),
  };
  if (version === "0.3") {
    return {
      ...described,
      protocolVersion: "0.3.0",
      url,
      preferredTransport: JSON_RPC,
      securitySchemes: { bearer: { type: "http", scheme: "bearer", description: TOKEN } },
      security: [{ bearer: [] }],
    };
  }
  return {
    ...described,
    supportedInterfaces: ["1.0", "0.3"].map((protocolVersion) => ({ url, protocolBinding: JSON_RPC, protocolVersion })),
    securitySchemes: { bearer: { httpAuthSecurityScheme: { scheme: "bearer", description: TOKEN } } },
    securityRequirements: [{ schemes: { bearer: { list: [] } } }],
  };
}
