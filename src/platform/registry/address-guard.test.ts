import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { madeOf, seeded } from "../../../test/support/seeded.ts";
import { parseRange } from "../../infra/addresses.ts";
import { Refusal } from "../../infra/errors.ts";
import { createAddressGuard } from "./address-guard.ts";

const NAMES = { "public.test": ["93.184.216.34"], "mixed.test": ["93.184.216.34", "10.1.2.3"], "home.test": ["::1"] };

function guard({ allow = [], host = "127.0.0.1", development = false } = {}) {
  const settings = { host, development, agentAllowRanges: allow.map(parseRange) };
  return createAddressGuard({ settings, resolve: async (name) => NAMES[name] ?? [], ownPort: () => 8080 });
}

test.each([
  ...["127.0.0.1", "127.1", "2130706433", "0x7f.0.0.1", "0177.0.0.1", "0.0.0.0", "[::1]", "[::]", "127.0.0.1."],
  ...["169.254.169.254", "[fe80::1]", "10.0.0.1", "172.31.0.1", "192.168.1.1", "[fd00::1]", "100.64.0.1"],
  ...["224.0.0.1", "255.255.255.255", "[ff02::1]", "192.0.2.1", "198.51.100.1", "203.0.113.1", "[2001:db8::1]"],
  ...["[::ffff:10.0.0.1]", "[::10.0.0.1]", "[64:ff9b::a9fe:a9fe]", "[2002:7f00:1::]", "mixed.test", "home.test"],
  "public.test@10.0.0.1",
])("%s is a blocked address", async (host) => {
  await expect(guard().checkAtRegistration(`http://${host}/`)).rejects.toThrow("blocked address");
});

test.each([
  "",
  "agent",
  "ftp://public.test",
  "file:///etc/passwd",
  "http://",
  `http://public.test/${"a".repeat(3000)}`,
])("only an http or https address passes (case %#)", async (url) => {
  await expect(guard().checkAtCreation(url)).rejects.toThrow("http or https address");
});

test("public addresses pass, and a name that does not resolve passes only at creation", async () => {
  expect((await guard().checkAtDelivery("https://public.test/a2a")).addresses).toEqual(["93.184.216.34"]);
  expect((await guard().checkAtDelivery("http://[2606:4700::1]:81")).addresses).toEqual(["2606:4700::1"]);
  await guard().checkAtCreation("https://later.test");
  await expect(guard().checkAtRegistration("https://later.test")).rejects.toThrow("cannot be resolved");
});

test("the operator may open private ranges, but never link-local ones", async () => {
  const open = guard({ allow: ["0.0.0.0/0", "::/0"] });
  expect((await open.checkAtDelivery("http://mixed.test")).addresses).toHaveLength(2);
  for (const host of ["169.254.169.254", "[fe80::1]", "[::ffff:169.254.169.254]", "127.0.0.1:8080"]) {
    await expect(open.checkAtDelivery(`http://${host}`)).rejects.toThrow("blocked address");
  }
});

test("localhost is delivered to only from a local or development server, and never on its own port", async () => {
  const url = "http://localhost:9000";
  await guard({ host: "0.0.0.0" }).checkAtRegistration(url);
  await guard().checkAtDelivery(url);
  await guard({ host: "0.0.0.0", development: true }).checkAtDelivery(url);
  await expect(guard({ host: "0.0.0.0" }).checkAtDelivery(url)).rejects.toThrow("listens on the network");
  await expect(guard().checkAtDelivery("http://localhost:8080")).rejects.toThrow("own port");
});

const hexPair = ([a, b, c, d]) => `${(a * 256 + b).toString(16)}:${(c * 256 + d).toString(16)}`;
const SPELLINGS = [
  (bytes) => bytes.join("."),
  (bytes) => `${bytes.join(".")}.`,
  (bytes) => bytes.join("。"),
  (bytes) => bytes.map((byte) => `0${byte.toString(8)}`).join("."),
  (bytes) => bytes.map((byte) => `0X${byte.toString(16)}`).join("%2e"),
  (bytes) => String(bytes.reduce((sum, byte) => sum * 256 + byte)),
  ([a, b, c, d]) => `${a}.${b}.${c * 256 + d}`,
  (bytes) => `[::FFFF:${bytes.join(".")}]`,
  (bytes) => `[64:ff9b::${hexPair(bytes)}]`,
  (bytes) => `[2002:${hexPair(bytes)}::1]`,
];

test("an address is judged the same in every spelling, and as the answer of a name", async () => {
  const starts = (blocked, ...all) => all.map((start) => [start, blocked]);
  const start = fc.constantFrom(
    ...starts(true, [0], [10], [127], [169, 254], [172, 16], [172, 31], [192, 168], [100, 127], [224], [255]),
    ...starts(false, [9], [11], [126], [169, 253], [172, 15], [172, 32], [192, 169], [100, 128], [223]),
  );
  const rest = fc.array(fc.nat(255), { minLength: 3, maxLength: 3 });
  const holds = async ([first, blocked], others, spell) => {
    const bytes = [...first, ...others].slice(0, 4);
    const resolve = async () => ["93.184.216.34", bytes.join(".")];
    const named = createAddressGuard({ settings: { agentAllowRanges: [] }, resolve, ownPort: () => 8080 });
    for (const checked of [
      () => guard().checkAtDelivery(`http://${spell(bytes)}/`),
      () => named.checkAtDelivery("http://a.test"),
    ]) {
      const verdict = await checked().then(() => "passes", String);
      expect(verdict).toContain(blocked ? "blocked address" : "passes");
    }
  };
  await fc.assert(fc.property(start, rest, fc.constantFrom(...SPELLINGS), holds), seeded(500));
});

test("whatever stands around a host, only the public one's address comes out", async () => {
  const pieces = ["public.test", "10.0.0.1", "mixed.test", "[::1]", "@", "\\", "/", "#", "?", ":", "\t", "%40", " "];
  const holds = async (text) => {
    const checked = await guard()
      .checkAtDelivery(`http://${text}`)
      .catch((error) => error);
    if (checked instanceof Refusal) return;
    expect([checked.url.hostname, checked.addresses]).toEqual(["public.test", NAMES["public.test"]]);
  };
  await fc.assert(fc.property(madeOf(pieces), holds), seeded(1000));
});
