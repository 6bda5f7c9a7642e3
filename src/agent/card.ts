import { truncate } from "../protocol/values.ts";
import type { Profile } from "./profile.ts";
import type { WorkingFolder } from "./working-folder.ts";

const AGENTS_FILE = "AGENTS.md";
const MARK = "<!-- Written by Molecule. Remove this line to keep your own edits. -->";
const MODES = ["text/plain"];

/** Every peer is sent the card, so its texts are kept short. */
export function agentCard(
  { workspace, config, skills }: Profile,
  url: string,
): { url: string; [key: string]: unknown } {
  const brief = (texts: string[]): string[] => texts.slice(0, 10).map((text) => truncate(text, 200));
  return {
    name: workspace.name,
    description: truncate(config.description || workspace.role || "", 2000),
    version: truncate(config.version, 100),
    url,
    capabilities: { streaming: false, pushNotifications: false },
    defaultInputModes: MODES,
    defaultOutputModes: MODES,
    skills: skills.map(({ id, name, description, tags, examples }) => ({
      id,
      name: truncate(name, 200),
      description: truncate(description, 1024),
      tags: brief(tags),
      examples: brief(examples),
    })),
  };
}

/** The working folder may be somebody's repository, so an `AGENTS.md` that is not ours stays as it is. */
export function writeAgentsFile(
  folder: WorkingFolder,
  { workspace, config }: Profile,
  url: string,
  tools: string[],
): void {
  const text = [
    MARK,
    `# ${workspace.name}`,
    workspace.role && `Role: ${workspace.role}`,
    config.description,
    `Endpoint: ${url}`,
    `## Tools\n\n${tools.map((name) => `- ${name}\n`).join("")}`,
  ];
  if (folder.has(AGENTS_FILE) && !Buffer.from(folder.read(AGENTS_FILE)).includes(MARK)) return;
  folder.write(AGENTS_FILE, text.filter(Boolean).join("\n\n"));
}
