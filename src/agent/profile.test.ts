import { expect, test } from "bun:test";
import { readProfile } from "./profile.ts";

const SKILL =
  "---\nname: Café\ndescription: Brews\ntags: [hot, 2]\nexamples:\n  - One, please\n---\nGrind.\n\n---\nPour.\n";
const PARSED = {
  id: "cafe",
  name: "Café",
  description: "Brews",
  tags: ["hot", "2"],
  examples: ["One, please"],
  runtimes: [],
  instructions: "Grind.\n\n---\nPour.",
};

function profileOf(files, config = { skills: ["cafe"] }) {
  return readProfile({
    workspace: { runtime: "claude-code", effective_runtime: "builtin" },
    config: { prompt_files: [], skills: [], ...config },
    files: Object.fromEntries(
      Object.entries(files).map(([path, text]) => [path, Buffer.from(text).toString("base64")]),
    ),
  });
}

const withSkill = (content) => profileOf({ "skills/cafe/SKILL.md": content });

test.each([
  ["nothing odd", SKILL],
  ["a byte order mark", `\uFEFF${SKILL}`],
  ["CRLF", SKILL.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\uFEFF${SKILL.replaceAll("\n", "\r\n")}`, "utf16le")],
  [
    "blank lines first and spaces after the dashes",
    `\n\n${SKILL.replace("---", "--- ").replace("---\nGrind", "---\t\nGrind")}`,
  ],
  ["capitals and comments", SKILL.replace("name: Café", "Name: Café # the title")],
  ["tags without brackets", SKILL.replace("[hot, 2]", "hot, 2")],
  ["an unquoted star", SKILL.replace("tags", "runtime: *\ntags")],
])("a skill saved with %s reads the same", (_, content) => {
  expect(withSkill(content)).toMatchObject({ skills: [PARSED], warnings: [] });
});

test("a skill's file may be named in any case", () => {
  expect(profileOf({ "skills/cafe/skill.md": SKILL }).skills).toEqual([PARSED]);
});

test("a description may hold an unquoted colon", () => {
  expect(withSkill(SKILL.replace("Brews", 'Use when: "tired"')).skills[0].description).toBe('Use when: "tired"');
});

test.each([
  ["no", "Grind."],
  ["empty", "---\n---\nGrind."],
])("a skill with %s front matter is named after its folder", (_, content) => {
  expect(withSkill(content).skills).toMatchObject([{ name: "cafe", instructions: "Grind." }]);
});

test("bad front matter counts as empty, and the warning names the file and line", () => {
  const { skills, warnings } = withSkill("---\nname: A\nname: B\n---\nGrind.");
  expect(skills).toMatchObject([{ name: "cafe", instructions: "Grind." }]);
  expect(warnings).toEqual([expect.stringContaining("skills/cafe/SKILL.md, line 3")]);
});

test.each([
  ["Claude_Code", 1],
  ["[hermes, builtin]", 1],
  ["hermes", 0],
])("a skill for the runtime %s is loaded %d times", (runtime, count) => {
  expect(withSkill(`---\nruntime: ${runtime}\n---\nGrind.`).skills).toHaveLength(count);
});

test("a missing skill only warns, and one listed twice is loaded once", () => {
  const profile = profileOf({ "skills/cafe/SKILL.md": SKILL }, { skills: ["cafe", "tea", "cafe"] });
  expect(profile).toMatchObject({ skills: [PARSED], warnings: ["skills/tea/SKILL.md is missing"] });
});

test("a note file that is also a prompt file keeps its place and comes once", () => {
  const files = { "USER.md": "user", "MEMORY.md": "memory", "a.md": "a" };
  expect(profileOf(files, { prompt_files: ["./USER.md", "a.md"] }).prompts).toEqual(["user", "a", "memory"]);
});

test("the role in config.yaml counts for a workspace that has none", () => {
  expect(profileOf({}, { role: "Barista" }).workspace.role).toBe("Barista");
  const setup = { workspace: { role: "Cook" }, config: { role: "Barista", prompt_files: [], skills: [] }, files: {} };
  expect(readProfile(setup).workspace.role).toBe("Cook");
});
