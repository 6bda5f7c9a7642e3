import { Value } from "@sinclair/typebox/value";
import { modelOf, wordOf } from "../../infra/bundles/folder.ts";
import { createTally } from "../../infra/bundles/limits.ts";
import { portableCard } from "../../infra/bundles/pack.ts";
import { badRequest, Refusal, tooLarge } from "../../infra/errors.ts";
import { checkJson } from "../../infra/http/body.ts";
import { describeViolation } from "../../infra/http/validation.ts";
import { BUNDLE_SCHEMA, BundleFields } from "../../protocol/bundle.ts";
import { describeSize, KIB } from "../../protocol/sizes.ts";
import { isObject, truncate } from "../../protocol/values.ts";
import { createWarnings, type Warnings } from "../orgs/warnings.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import { checkDepth } from "../workspaces/insert.ts";
import { breather } from "./pacing.ts";
import { type Unpacked, unpack } from "./unpack.ts";

const MAX_CARD_BYTES = 256 * KIB;

/** One workspace of a bundle, checked and ready to insert. */
export interface Member extends Unpacked {
  fields: BundleFields;
  lead: Member | undefined;
  /** Empty when the bundle states none. */
  runtime: string;
  /** Empty unless it differs from the one in `config.yaml`. */
  modelOverride: string;
  requiredEnv: string[];
  /** As JSON. */
  card: string | null;
}

export interface Team {
  /** Depth first, leads first. */
  members: [Member, ...Member[]];
  warnings: Warnings;
}

/** Checks a whole bundle, and touches nothing. `levelsAbove` counts the teams that it is to go into. */
export async function readTeam(bundle: unknown, levelsAbove = 0): Promise<Team> {
  const members: Member[] = [];
  const warnings = createWarnings();
  const tally = createTally();
  const breathe = breather();

  // First the shape alone, so that a bundle past a limit is refused before any work on its files.
  function measure(given: unknown, depth: number): void {
    checkDepth(depth);
    const { sub_workspaces, prompts, binary_files, skills } = isObject(given) ? given : ({} as Record<string, unknown>);
    const folders = [prompts, binary_files, ...listOf(skills).map((skill) => isObject(skill) && skill.files)];
    tally({
      files: folders.reduce((sum: number, files) => sum + (isObject(files) ? Object.keys(files).length : 0), 0),
    });
    for (const member of listOf(sub_workspaces)) measure(member, depth + 1);
  }

  async function visit(given: unknown, where: string, lead?: Member): Promise<void> {
    const member = within(where, given, () => readMember(given, lead, warnings));
    members.push(member);
    await breathe();
    for (const [at, child] of (member.fields.sub_workspaces ?? []).entries()) {
      await visit(child, `${where}${where && "."}sub_workspaces[${at}]`, member);
    }
  }

  measure(bundle, levelsAbove + 1);
  await visit(bundle, "");
  return { members: members as Team["members"], warnings };
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function readMember(given: unknown, lead: Member | undefined, warnings: Warnings): Member {
  const fields = fieldsOf(given);
  const { name, description, tier } = fields;
  const unpacked = unpack(fields, (sentence) => warnings.add(sentence, name));
  const runtime = fields.runtime?.trim() || wordOf(unpacked.config.runtime);
  const model = fields.model?.trim() ?? "";
  const modelOverride = model === modelOf(unpacked.config) ? "" : model;
  checkFields({ name, role: description, tier, runtime, model });

  const card = fields.agent_card ? JSON.stringify(portableCard(fields.agent_card)) : null;
  if (Buffer.byteLength(card ?? "") > MAX_CARD_BYTES) {
    throw tooLarge(`agent_card is over ${describeSize(MAX_CARD_BYTES)}`);
  }
  const requiredEnv = readAgentConfig(unpacked.files).config.required_env;
  return { ...unpacked, fields, lead, runtime, modelOverride, requiredEnv, card };
}

function fieldsOf(given: unknown): BundleFields {
  if (!isObject(given)) throw badRequest("a bundle is a JSON object with at least a name");
  if (!Value.Check(BundleFields.properties.schema, given.schema ?? null)) {
    const schema = truncate(JSON.stringify(given.schema), 40);
    throw badRequest(`the bundle schema ${schema} is unknown; this version of Molecule reads "${BUNDLE_SCHEMA}"`);
  }
  const violation = Value.Check(BundleFields, given) ? undefined : Value.Errors(BundleFields, given).First();
  if (violation) throw badRequest(describeViolation(violation, "the bundle"));
  checkJson({ ...given, sub_workspaces: null });
  return given as BundleFields;
}

/** Makes a refusal say which member it is about. */
function within<T>(where: string, given: unknown, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const name = isObject(given) && typeof given.name === "string" ? JSON.stringify(truncate(given.name, 60)) : "";
    const member = where && `${[truncate(where, 200), name].filter(Boolean).join(", ")}: `;
    throw new Refusal(error.status, member + error.reason);
  }
}
