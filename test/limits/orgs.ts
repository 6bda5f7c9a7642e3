import { Lexer } from "yaml";
import { parseJsonFile } from "../../src/infra/bundles/json.ts";
import { packedSource } from "../../src/infra/files/source.ts";
import { parseLocated, parseYaml } from "../../src/infra/files/yaml.ts";
import { readTeam } from "../../src/platform/bundles/team.ts";
import { pack } from "../../web/teams/org-files.ts";
import { startPlatform } from "../support/platform.ts";
import { inCode } from "./page.ts";
import { list, MIB, nested, table, word } from "./sizes.ts";
import { BY_REQUEST, edge, slow } from "./trials.ts";

const yaml = (textOf) => () => (size) => void parseLocated(textOf(size), "a.yaml");

function withValues(count) {
  const [thousands, rest] = [Math.floor((count - 1) / 1000), (count - 1) % 1000];
  return `[&a [${"0,".repeat(999)}],${"*a ,".repeat(thousands - 1)}${"0,".repeat(rest)}]`;
}

/** Keys count too, so the remainder is one of them. */
function withCharacters(size) {
  const entries = list(Math.floor(size / MIB), (at) => `${10_000 + at}: ${at ? "*a" : `&a ${word(MIB - 5)}`}`);
  return [...entries, size % MIB ? `${word(size % MIB)}:` : ""].join("\n");
}

/** A dry run of an org of `size / each` workspaces, each with its config.yaml and the same `memories`. */
function storing(each, memories) {
  return async () => {
    const server = await startPlatform();
    return (size) => {
      const defaults = { initial_memories: memories().map((content) => ({ content, scope: "LOCAL" })) };
      const org = { name: "a", defaults, workspaces: list(Math.ceil(size / each), (at) => ({ name: `w${at}` })) };
      return server.admin.post("/org/import", { files: { "org.yaml": JSON.stringify(org) }, dry_run: true });
    };
  };
}

function drop(sizes) {
  const fileOf = (size) => ({ size, arrayBuffer: async () => Buffer.alloc(size, "a") });
  return pack(new Map(sizes.map((size, at) => [at ? `f${at}` : "org.yaml", fileOf(size)])));
}

function teamWithFiles(count) {
  const member = (at) => ({ name: "a", prompts: table(Math.min(1000, count - 1000 * at), (n) => [`f${n}`, ""]) });
  return { name: "a", sub_workspaces: list(Math.ceil(count / 1000), member) };
}

export const ORGS = {
  "Size of YAML": [
    slow(
      inCode("infra/files/yaml-syntax.ts", "MAX_TOKENS"),
      edge(
        /^400 .*tokens/,
        yaml((tokens) => `a: 1${"\n".repeat(tokens - [...new Lexer().lex("a: 1")].length)}`),
        { far: 10 },
      ),
    ),
    edge(/^400 .*written out/, yaml(withValues), { far: 5 }),
    edge(/^400 .*written out/, yaml(withCharacters), { far: 5 }),
  ],
  // Written out, this file is its own size twice and `size` more.
  "Other YAML": [
    edge(/^400 .*aliases add/, () => (size) => parseYaml(`[&a ${word(size + 15)},*a,*a]`, "a.yaml"), { far: 5 }),
  ],
  "Files that an org refers to": [
    slow(
      inCode("infra/files/source.ts", "MAX_SOURCE_FILES"),
      edge(/^413/, () => (count) => packedSource({ files: table(count, (at) => [`f${at}`, ""]) }), { far: 10 }),
    ),
    slow(
      inCode("infra/files/source.ts", "MAX_SOURCE_BYTES"),
      edge(/^413/, () => (size) => packedSource({ files: { a: word(size) } }), { far: 1.5 }),
    ),
  ],
  "Config folders, secrets": [
    slow(
      inCode("platform/orgs/org.ts", "MAX_STORED_ITEMS"),
      edge(
        /^400 .*together/,
        storing(1000, () => list(999, String)),
        { far: 15 },
      ),
    ),
    slow(
      inCode("platform/orgs/org.ts", "MAX_STORED_BYTES"),
      edge(
        /^400 .*together/,
        storing(MIB, () => list(16, () => word(MIB / 16))),
        { far: 15, under: MIB },
      ),
    ),
  ],
  "A folder dropped": [
    edge("That is more than", () => (count) => drop(list(count, () => 1)), { far: 5 }),
    edge("That is more than", () => (size) => drop([size])),
  ],
  "A bundle": [
    BY_REQUEST,
    slow(
      inCode("infra/bundles/limits.ts", "MAX_MEMBERS"),
      edge(/^413/, () => (count) => readTeam({ name: "a", sub_workspaces: list(count - 1, () => ({ name: "a" })) })),
    ),
    slow(
      inCode("infra/bundles/limits.ts", "MAX_FILES"),
      edge(/^413/, () => (count) => readTeam(teamWithFiles(count)), { far: 5 }),
    ),
  ],
  "Nesting of a bundle's JSON": [
    edge(/^400 .*levels/, () => (depth) => parseJsonFile(Buffer.from(nested(depth)), "a.json"), { far: 1000 }),
    edge(/^400 .*levels/, () => (depth) => readTeam({ name: "a", x: JSON.parse(nested(depth - 1)) }), { far: 2 }),
  ],
};
