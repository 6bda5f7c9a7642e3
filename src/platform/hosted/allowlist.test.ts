import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../test/support/seeded.ts";
import { allowedPath } from "./allowlist.ts";

test.each([
  ["/cp/auth/me", "/cp/auth/me"],
  ["/cp/orgs", "/cp/orgs"],
  ["/cp/orgs/", "/cp/orgs"],
  ["/cp//orgs/./acme/usage", "/cp/orgs/acme/usage"],
  ["/cp/%6Frgs/acme", "/cp/orgs/acme"],
  ["/cp/admin/../templates", "/cp/templates"],
  ["/cp/legal/terms", "/cp/legal/terms"],
])("%s is passed on as %s", (written, plain) => expect(allowedPath(written)).toBe(plain));

test.each([
  ...["/cp", "/cp/auth", "/cp/auth/", "/cp/orgsx", "/cp/ORGS", "/cp/admin/orgs", "/cp/tenants/config", "/health"],
  ...["/cp/auth/../admin/orgs", "/cp/auth/%2e%2E/admin/orgs", "/cp/auth/%252e%252e/admin", "/cp/auth/..;/admin"],
  ...[
    "/cp/auth/..%2fadmin",
    "/cp/auth/..%5cadmin",
    "/cp/auth/..\\admin",
    "/cp/auth/%",
    "/cp/auth/a%00",
    "/cp/orgs/a%3Fb",
  ],
])("%s is refused", (written) => expect(allowedPath(written)).toBeNull());

const WORDS = ["cp", "auth", "orgs", "billing", "legal", "templates", "admin", "workspaces", "tenants", "me", "x"];
const ODD = ["..", ".", "", "...", "..;", "\\", "..\\", "/", "?", "#", " ", "\t", "\0", "%", "%c0%ae", "．．"];
const escaped = (text) => [...Buffer.from(text)].map((byte) => `%${byte.toString(16).padStart(2, "0")}`).join("");
const spelt = (texts) =>
  fc
    .tuple(fc.constantFrom(...texts), fc.constantFrom(0, 0, 0, 1, 2))
    .map(([text, times]) => [text, escaped(text), escaped(escaped(text))][times]);
const segment = fc.oneof(
  spelt(WORDS),
  spelt(["..", ".", ""]),
  spelt(ODD),
  fc.tuple(spelt(ODD), spelt(WORDS)).map((two) => two.join("")),
);
const path = fc
  .tuple(fc.constantFrom("/cp", "/cp/auth", "/cp/orgs", "/cp/admin"), fc.array(segment, { maxLength: 5 }))
  .map(([start, rest]) => [start, ...rest].join("/"));

test("no spelling of a path gets past the allowlist, however the control plane or a proxy before it would read it", async () => {
  const counts = { passed: 0, refused: 0 };
  const holds = (written) => {
    const passed = allowedPath(written);
    counts[passed ? "passed" : "refused"]++;
    if (!passed) return;
    const leniently = decodeURIComponent(decodeURIComponent(passed))
      .replaceAll("\\", "/")
      .replace(/;[^/]*/g, "");
    expect(new URL(leniently.normalize("NFKC").replace(/\/+/g, "/"), "http://plane.test").pathname).toBe(passed);
    const [, first, area] = passed.split("/");
    expect(first).toBe("cp");
    expect(["auth", "billing", "legal", "orgs", "templates"]).toContain(area);
  };
  await fc.assert(fc.property(path, holds), seeded(2000));
  expect(Math.min(counts.passed, counts.refused)).toBeGreaterThan(200);
});
