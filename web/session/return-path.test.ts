import { expect, test } from "bun:test";
import { returnPath } from "./return-path.ts";

const from = (return_to, hash = "") => returnPath(`https://acme.test/?${new URLSearchParams({ return_to })}${hash}`);

test("sign-in returns to a page of this server, with its fragment", () => {
  expect(from("/docs", "#memory")).toBe("/docs#memory");
  expect(from("https://acme.test/docs?q=1")).toBe("/docs?q=1");
});

test.each(["", "https://other.test/", "//other.test", "/\\other.test", "/.//other.test", "javascript:1", "http://["])(
  "sign-in does not return to %p",
  (named) => expect(from(named)).toBeNull(),
);
