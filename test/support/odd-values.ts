const ODD_TEXTS = [
  ...["", " ", "\0", "a\0b", "\ud83d", "\udc00x", "\r\nX-Odd: 1", "\u2028\u202e\ufeff\uffff", "İßǆ", "e\u0301"],
  ...["__proto__", "constructor", "toString", "null", "true", "-1", "0", "1.5", "1e999", "2147483648", "9".repeat(30)],
  ...["'\"`;--", "%_\\", "%zz", `$& \${x} {{x}}`, "(?[*+", '"a" OR NEAR(', "a: [b", "../outside", "a/b", "<b>&"],
  ...["0000-00-00T00:00:00Z", "+275760-09-13T00:00:00Z", "00000000-0000-0000-0000-000000000000"],
  // Whatever the length of a cut, it falls inside an emoji in one of each pair.
  ...[30, 120, 1100, 60_000].flatMap((count) => ["😀".repeat(count), `a${"😀".repeat(count)}`]),
  // Postgres refuses an index entry over 2,700 bytes, but only after compressing it.
  Array.from({ length: 300 }, (_, n) => Bun.hash(String(n)).toString(36)).join(""),
  `${" ".repeat(200_000)}x`,
];

const nested = (depth, open, close) => `${open.repeat(depth)}1${close.repeat(depth)}`;

/** As JSON text, since some of these have no JavaScript value that would be written so. */
const ODD_JSON = [
  ...["null", "true", "false", "0", "-0", "-1", "0.5", "1e-320", "1e21", "1e308", "1e999", "-1e999"],
  ...["2147483647", "2147483648", "-2147483649", "9007199254740991", "9223372036854775808"],
  ...["[]", "[null]", "[[]]", '["a",1,{}]', "{}", '{"":null}', '{"toString":1,"valueOf":1,"toJSON":1,"length":1e9}'],
  ...['{"__proto__":{"polluted":true}}', '{"constructor":{"prototype":{"polluted":true}}}'],
  ...[200, 100_000].flatMap((depth) => [nested(depth, "[", "]"), nested(depth, '{"a":', "}")]),
  `[${"0,".repeat(70_000)}0]`,
];

const HOLE = "<hole>";

/** Every place in a JSON value, as the keys that lead to it. */
function placesIn(value, above = []) {
  const below = typeof value === "object" && value !== null ? Object.entries(value) : [];
  return [above, ...below.flatMap(([key, item]) => placesIn(item, [...above, key]))];
}

function withHole(value, [key, ...rest]) {
  if (key === undefined) return HOLE;
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: withHole(value[key], rest) });
}

const valueAt = (value, place) => place.reduce((inner, key) => inner[key], value);

/** Ways to spoil a good value: each gives JSON text. */
function spoilers(good) {
  const ways = [...ODD_JSON.map((json) => () => json), ...ODD_TEXTS.map((text) => () => JSON.stringify(text))];
  if (typeof good === "string") return [...ways, ...ODD_TEXTS.map((text) => (own) => JSON.stringify(own + text))];
  if (typeof good !== "object" || good === null || Array.isArray(good)) return ways;
  const withKey = (key) => (own) => JSON.stringify({ ...own, [key]: Object.values(own)[0] ?? "a" });
  const without = (key) => (own) => JSON.stringify({ ...own, [key]: undefined });
  return [...ways, ...ODD_TEXTS.map(withKey), ...Object.keys(good).map(without)];
}

/** For each place in `example`, its name and the ways to spoil a value of that shape there. Each gives JSON text. */
export function jsonSpoilers(example) {
  return placesIn(example).map((place) => ({
    name: place.join("."),
    ways: spoilers(valueAt(example, place)).map(
      (spoil) => (good) =>
        JSON.stringify(withHole(good, place)).replace(`"${HOLE}"`, () => spoil(valueAt(good, place))),
    ),
  }));
}

/** Escaped for a path or a query, and short enough for a request line. */
export const ODD_URL_PARTS = [
  ...ODD_TEXTS.filter((text) => text.isWellFormed())
    .map(encodeURIComponent)
    .filter((text) => text.length < 14_000),
  ...["%", "%ff", "%ED%A0%BD", "%2500", "a,b", "{}", "[]", "9007199254740991", "9223372036854775808"],
];

/** Whether some text in a JSON value holds half a surrogate pair, which strict clients cannot read. */
export function holdsHalfAPair(json) {
  return /(?<!\\)(?:\\\\)*(?:\\ud[89ab]..(?!\\ud[c-f])|(?<!\\ud[89ab]..)\\ud[c-f])/i.test(json);
}
