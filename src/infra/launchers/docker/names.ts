import type { EnvironmentReader } from "../../environment.ts";
import { conflict } from "../../errors.ts";

export const LABEL = {
  managed: "molecule.platform.managed",
  installation: "molecule.installation",
  workspace: "molecule.workspace",
  generation: "molecule.generation",
  secrets: "molecule.secrets-digest",
  epoch: "molecule.epoch",
  role: "molecule.role",
} as const;

type Labels = Record<string, string>;

export const AGENT_UID = 1000;
export const IMAGE_PORT = 8000;
/** Where image runtimes find the server. */
export const RELAY = { host: "molecule-server", port: 8080 } as const;

export const parseImageName = (text: string): string | undefined =>
  /^[a-z0-9](?!.*\.\.)[\w.:/@-]{0,511}$/i.exec(text)?.[0];
export const readImageName = (read: EnvironmentReader, variable: string): string | null =>
  read.parsed(variable, "an image's name, such as example/agent:1.2", parseImageName);

export const containerName = (id: string): string => `ws-${id.slice(0, 12)}`;

export function volumeNames(id: string): Record<"workspace" | "configs" | "sessions", string> {
  const short = containerName(id);
  return { workspace: `ws-${id}-workspace`, configs: `${short}-configs`, sessions: `${short}-claude-sessions` };
}

/** Tells what belongs to this installation from whatever else is on the engine. */
export interface Ownership {
  network: string;
  labels(more?: Labels): Labels;
  /** For the engine's lists. */
  filter(...more: string[]): { label: string[] };
  owns(labels: Labels | null | undefined, workspaceId: string): boolean;
}

export function ownershipOf(installation: string): Ownership {
  return {
    network: `molecule-${installation}`,
    labels: (more) => ({ [LABEL.managed]: "true", [LABEL.installation]: installation, ...more }),
    filter: (...more) => ({ label: [`${LABEL.installation}=${installation}`, ...more] }),
    owns: (labels, id) => labels?.[LABEL.installation] === installation && labels[LABEL.workspace] === id,
  };
}

export function nameTaken(kind: "container" | "volume" | "service", name: string): Error {
  return conflict(`the ${kind} ${name} belongs to something else on this engine; remove it, or use another engine`);
}
