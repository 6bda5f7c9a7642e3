import { expect, test } from "bun:test";
import { posix } from "node:path";
import * as fc from "fast-check";
import { savedAnyWay, seeded } from "../../../test/support/seeded.ts";
import { Refusal } from "../../infra/errors.ts";
import { faultAt, orRefusal } from "../../infra/files/fault.ts";
import { readOrgFile } from "./includes.ts";

const FILES = ["org.yaml", "a.yaml", "teams/a.yaml", "teams/b.yaml", "teams/é/c.yaml"];
const SPELLINGS = [
  (path) => path,
  (path) => `./${path}`,
  (path) => path.replaceAll("/", "\\"),
  (path) => path.normalize("NFD"),
];

const target = fc.oneof(
  { weight: 12, arbitrary: fc.constantFrom(...FILES.slice(1)) },
  fc.constantFrom("org.yaml", "missing.yaml", "../outside.yaml"),
);
const includes = fc.array(fc.tuple(target, fc.constantFrom(...SPELLINGS)), { maxLength: 2 });
const folder = fc.record(Object.fromEntries(FILES.map((file) => [file, includes])));

/** What a file stands for, worked out without YAML. Throws the start of the refusal that is due. */
function expand(graph, file, above = []) {
  const chain = [...above, file];
  const parts = graph[file].map(([included], at) => {
    if (chain.includes(included) || !graph[included]) throw faultAt({ file, line: at + 2 }, "");
    return expand(graph, included, chain);
  });
  return [file, ...parts];
}

const plain = ({ content }) => (Array.isArray(content) ? content.map(plain) : content.value);

test("any web of includes is written out, or refused at the line of the first that loops, is missing or leaves", async () => {
  const holds = (graph, save) => {
    const lineIn =
      (file) =>
      ([to, spell]) =>
        `- !include ${spell(posix.relative(`/org/${posix.dirname(file)}`, `/org/${to}`))}\n`;
    const read = (file) => {
      expect(file).not.toContain("..");
      return graph[file] && save(`- ${file}\n${graph[file].map(lineIn(file)).join("")}`);
    };
    const found = orRefusal(() => plain(readOrgFile({ read })));
    const wanted = orRefusal(() => expand(graph, "org.yaml"));
    if (wanted instanceof Refusal) expect(found.message).toStartWith(wanted.message);
    else expect(found).toEqual(wanted);
  };
  await fc.assert(fc.property(folder, savedAnyWay, holds), seeded(300));
});
