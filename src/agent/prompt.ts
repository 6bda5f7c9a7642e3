import type { Approval } from "../protocol/approval.ts";
import type { Assignment } from "../protocol/link.ts";
import { USER } from "../protocol/task-state.ts";
import { isObject, truncate } from "../protocol/values.ts";
import type { Peer } from "../protocol/workspace.ts";
import type { Profile } from "./profile.ts";
import type { Skill } from "./skills.ts";

const LEAD_DUTY =
  "You lead these members. Give each the part of the work that suits it, then check their results and combine them " +
  "into one answer. A member sees only the task that you write, so put into it all that it needs.";

const FAILED_DELEGATION =
  "Read the error. Try once more if its cause may pass; otherwise ask another peer or do the work yourself. " +
  "Say in your answer what could not be done, and never make up a peer's result.";

const STARTED_OVER =
  "This task was interrupted and starts over. You had asked for these approvals. To wait for a pending one or to use " +
  "a granted one, make the same call with exactly the same arguments: nobody is asked twice. A granted step may " +
  "have been carried out already, so check before you repeat it.";

/** Empty parts are left out. `missing` has a sentence for each thing that the agent was meant to have, and has not. */
export function systemPrompt(profile: Profile, task: Assignment, missing: string[] = []): string {
  const { workspace, config, instructions, prompts, plugins, skills } = profile;
  const delegates = config.allowed_actions.includes("delegate");
  const members = membersOf(workspace.id, task.peers);
  const routes = Object.entries(config.category_routing).filter(([, roles]) => roles.length > 0);
  // Installing a plugin also writes its texts into CLAUDE.md, which may be one of the prompt files.
  const isNew = (text: string): boolean => !prompts.some((prompt) => prompt.includes(text));
  return paragraphs([
    introduction(profile, task),
    instructions.trim(),
    ...prompts,
    section(
      "Parent Context",
      task.parent_context.map(({ path, content }) => `### ${path}\n\n${content.trim()}`),
    ),
    section("Rules", plugins.flatMap(({ rules }) => rules).filter(isNew)),
    ...plugins.flatMap(({ fragments }) => fragments).filter(isNew),
    delegates && members.length > 0 && section("Your Team", [LEAD_DUTY, bullets(members.map(({ name }) => name))]),
    section("Skills", skills.map(describeSkill)),
    section("Peers", [bullets(task.peers.map((peer) => describePeer(peer, workspace)))]),
    section("Who Handles What", [bullets(routes.map(([category, roles]) => `${category}: ${roles.join(", ")}`))]),
    delegates && task.peers.length > 0 && section("When a Delegation Fails", [FAILED_DELEGATION]),
    section("Not Available Now", [bullets(missing)]),
    task.approvals.length > 0 &&
      section("Approvals Already Asked", [STARTED_OVER, ...task.approvals.map(describeApproval)]),
  ]);
}

export function membersOf(leadId: string, peers: Peer[]): Peer[] {
  return peers.filter((peer) => peer.parent_id === leadId);
}

/** One line, whatever the peer put on its card. */
export function describePeer(peer: Peer, self: Profile["workspace"]): string {
  const cardSkills: unknown[] = Array.isArray(peer.agent_card?.skills) ? peer.agent_card.skills : [];
  const skills = cardSkills
    .map((skill) => (isObject(skill) ? (skill.name ?? skill.id) : skill))
    .filter((name) => typeof name === "string");
  const relation = peer.id === self.parent_id ? "your lead" : peer.parent_id === self.id ? "your member" : "colleague";
  return [
    `${peer.name} (id ${peer.id}, ${relation}, ${peer.status})`,
    peer.role && `role: ${truncate(peer.role, 300)}`,
    skills.length > 0 && `skills: ${truncate(skills.join(", "), 300)}`,
  ]
    .filter(Boolean)
    .join("; ");
}

export function bullets(items: string[]): string {
  return items.map((item) => `- ${item.replace(/\s+/g, " ")}`).join("\n");
}

function describeSkill({ name, description, instructions, folder }: Skill): string {
  return paragraphs([`### ${name}`, description, instructions, !!folder && `Its files are in /configs/${folder}.`]);
}

function describeApproval({ status, action, reason, context }: Approval): string {
  const [tool, input] = context?.tool ? [context.tool, context.arguments] : ["request_approval", { action, reason }];
  return `${status}: ${tool} ${truncate(JSON.stringify(input ?? {}), 25_000)}`;
}

function introduction({ workspace, config }: Profile, { sender }: Assignment): string {
  const role = workspace.role || config.description;
  const from = sender.name ? `the agent ${sender.name}` : sender.id === USER ? "the user" : sender.id;
  return [
    `You are ${workspace.name}, an agent in an organisation that runs on Molecule.`,
    role && `Your role: ${role}`,
    `The latest message is from ${from}, who gets your final reply as the answer.`,
    "Your working files are in /workspace and your configuration is in /configs.",
    "Report only what you did or found; when your tools cannot do something, say so.",
  ]
    .filter(Boolean)
    .join("\n");
}

function section(title: string, parts: string[]): string {
  const body = paragraphs(parts);
  return body && `## ${title}\n\n${body}`;
}

function paragraphs(parts: (string | false)[]): string {
  return parts.filter(Boolean).join("\n\n");
}
