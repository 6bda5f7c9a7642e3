import { expect, test } from "bun:test";
import { parseSource } from "./source.ts";

test.each([
  ["https://github.com/Acme/Rules", "github://Acme/Rules"],
  [" https://www.github.com/acme/rules.git\n", "github://acme/rules"],
  ["github.com/acme/rules/?tab=readme-ov-file#readme", "github://acme/rules"],
  ["https://github.com/acme/rules#v1", "github://acme/rules#v1"],
  ["https://github.com/acme/rules/tree/feature/x/", "github://acme/rules#feature/x"],
  ["https://github.com/acme/rules/commit/abc1234#diff-1", "github://acme/rules#abc1234"],
  ["https://github.com/acme/rules/releases/tag/rules%401.0%2B2", "github://acme/rules#rules@1.0+2"],
])("the pasted address %j is %s", (pasted, source) => {
  expect(parseSource(pasted, true)).toEqual(parseSource(source, true));
  expect(parseSource(pasted, true).text).toBe(source);
});

test.each([
  ["https://github.com/acme/rules", "github://acme/rules is not pinned"],
  ["https://github.com/acme/rules/tree/../x", "a GitHub source is written"],
  ["https://github.com/acme/rules/issues/1", "starts with local:// or github://"],
  ["https://github.com.example/acme/rules#v1", "starts with local:// or github://"],
])("%s is refused", (pasted, cause) => {
  expect(() => parseSource(pasted, false)).toThrow(cause);
});
