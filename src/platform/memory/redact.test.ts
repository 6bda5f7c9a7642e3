import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../test/support/seeded.ts";
import { createScrub, placeholder } from "../../infra/bundles/secrets.ts";
import { redact } from "./redact.ts";

const RUNS = seeded(3000);

/** Made here, so that no file of the project holds what looks like a key. */
const noise = (label, bytes) => Bun.CryptoHasher.hash("sha512", label).subarray(0, bytes).toString("base64");
const letters = (count) => "a1B2c3D4".repeat(8).slice(0, count);
const pem = (edge) => `-----${edge} RSA PRIVATE KEY-----`;

const SECRETS = [
  ["MY_API_KEY=sk-1", "API_KEY"],
  ["openai_api_key = 'abc'", "API_KEY"],
  ["CI_TOKEN=t1", "TOKEN"],
  ["DB_SECRET=pw1", "SECRET"],
  ["Bearer ghp_a1b2c3d4e5f6", "BEARER_TOKEN"],
  ["sk-ant-...z9", "SK_TOKEN"],
  [`sk-proj-${letters(20)}`, "SK_TOKEN"],
  ["ctx7_abc123", "CTX7_TOKEN"],
  [`mol_pk_${letters(16)}`, "PARTNER_KEY"],
  [`ghp_${letters(36)}`, "CREDENTIAL"],
  [`github_pat_${letters(40)}`, "CREDENTIAL"],
  [`xoxb-1234-${letters(24)}`, "CREDENTIAL"],
  [`glpat-${letters(20)}`, "CREDENTIAL"],
  [`sk_live_${letters(24)}`, "CREDENTIAL"],
  [`hf_${letters(30)}`, "CREDENTIAL"],
  [`AIza${letters(17)}-${letters(17)}`, "CREDENTIAL"],
  [`123456789:AA${letters(33)}`, "CREDENTIAL"],
  [`AKIA${letters(16).toUpperCase()}`, "CREDENTIAL"],
  [`eyJ${letters(17)}.eyJ${letters(30)}.${letters(43)}`, "CREDENTIAL"],
  [`${pem("BEGIN")}\nProc-Type: 4,ENCRYPTED\n\n${noise("a", 48)}\r\nab==\n${pem("END")}`, "CREDENTIAL"],
  [noise("b", 32), "BASE64_BLOB"],
];

const INNOCENT = [
  "Bearer tokens expire hourly",
  "Bearer authentication, (Bearer token-based).",
  `xoxb-your-token-here or ghp_${"x".repeat(20)}`,
  "set MY_API_KEY first; _TOKEN=x; TOKEN=1",
  "the risk-assessment-and-mitigation-plan",
  "9fceb02d0ae598e95dc970b74767f19372d61af8",
  "E3B0C44298FC1C149AFBF4C8996FB92427AE41E4649B934CA495991B7852B855",
  "0x52908400098527886E0F7030069857D2E4169EE7",
  "550e8400-e29b-41d4-a716-446655440000",
  "/home/ann/Projects/Molecule/src/platform/memory/Store.ts",
  "src/main/java/org/Example/HTTP2/UIKit/v1/XMLParser",
  "Acme/Widgets/commit/9fceb02d0ae598e95dc970b74767f19372d61af8",
  "AbstractSingletonProxyFactoryBeanForOAuth2Clients",
  "getHTTPResponseCodeByIdOrNullIfMissing2",
  `https://docs.example.com/document/d/${letters(44)}/edit`,
  "http://example.com:8080?to=ann@example.com",
  `keys lie between ${pem("BEGIN")} and ${pem("END")}`,
  "  naïve 数据库 🙂\r\n\t",
];

test.each(SECRETS)("%j is redacted as %s, and the prose around it is kept", (secret, kind) => {
  expect(redact(` use ${secret} on staging\n`)).toBe(` use [REDACTED:${kind}] on staging\n`);
});

test.each(INNOCENT)("%j is left alone", (text) => {
  expect(redact(text)).toBe(text);
});

test("of a URL only the password goes, and of a cut-off key its lines", () => {
  expect(redact("postgres://ann:p@ss#1@db:5432/x")).toBe("postgres://ann:[REDACTED:CREDENTIAL]@db:5432/x");
  expect(redact(`${pem("BEGIN")}\n${noise("c", 48)}\n${noise("d", 48)}\nand so on`)).toBe(
    "[REDACTED:CREDENTIAL]\nand so on",
  );
});

test("a token that starts a line in JSON is found, in a memory as in a bundle", () => {
  for (const token of [`ghp_${letters(20)}`, `eyJ${letters(9)}.eyJ${letters(9)}.${letters(9)}`]) {
    const json = JSON.stringify(`keys:\n${token}`);
    expect(redact(json)).toBe('"keys:\\n[REDACTED:CREDENTIAL]"');
    expect(createScrub([])(json)).toBe(`"keys:\\n${placeholder("REDACTED")}"`);
  }
});

test("nearly every random blob is caught", () => {
  const missed = (bytes) =>
    Array.from({ length: 2000 }, (_, n) => noise(`${n}`, bytes)).filter((blob) => redact(blob) === blob).length;
  expect(missed(25)).toBeLessThan(40);
  expect(missed(32)).toBeLessThan(20);
  expect(missed(64)).toBeLessThan(2);
});

test("redacting twice changes nothing", async () => {
  const fragments = ["Bearer", "Bearer ", "_TOKEN", "a_API_KEY", "=", " ", "\n", "sk-", "ctx7_", "://", "u:", "@", "/"];
  const pieces = [...fragments, "[REDACTED:", "]", letters(11), pem("BEGIN"), ...INNOCENT, ...SECRETS.map(([s]) => s)];
  const text = fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string({ maxLength: 4 })), {
    size: "medium",
    maxLength: 14,
  });
  await fc.assert(
    fc.property(text, (parts) => {
      const once = redact(parts.join(""));
      expect(redact(once)).toBe(once);
    }),
    RUNS,
  );
});

test("whatever stands around secrets is kept byte for byte", async () => {
  const word = fc.string({ unit: "grapheme", maxLength: 5 }).filter((text) => !text.includes("="));
  const prose = fc.oneof(word, fc.constantFrom(...INNOCENT)).map((text) => [text, text]);
  const secret = fc.constantFrom(...SECRETS).map(([text, kind]) => [text, `[REDACTED:${kind}]`]);
  const piece = fc.tuple(fc.oneof(prose, secret), fc.constantFrom(" | ", "\r\n- ", "\t.\u00a0"));
  await fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const joined = (side) => pieces.map(([pair, gap]) => pair[side] + gap).join("");
      expect(redact(joined(0))).toBe(joined(1));
    }),
    RUNS,
  );
});

test("a secret is still found after a megabyte of near misses", () => {
  for (const unit of ["a", "a_", "1", "a_TOKE", "Bearer ", "eyJ-", "eyJaaaaaaaa.x.", "://a:", pem("BEGIN"), "sk-a "]) {
    const filler = `${unit.repeat(1e6 / unit.length)}. \n`;
    const tail = SECRETS.map(([secret]) => secret).join(" | ");
    expect(redact(filler + tail).slice(filler.length)).toBe(
      SECRETS.map(([, kind]) => `[REDACTED:${kind}]`).join(" | "),
    );
  }
});
