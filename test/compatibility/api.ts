const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];
const TYPES = ["object", "array", "string", "number", "boolean", "null"];

/** The alternatives that a schema allows, each of one type. */
function formsOf({ anyOf, type, ...rest }) {
  if (anyOf) return anyOf.flatMap((one) => formsOf({ type, ...rest, ...one }));
  return [type ?? TYPES].flat().map((one) => ({ ...rest, type: one }));
}

const valuesOf = (form) => (form.type === "null" ? undefined : "const" in form ? [form.const] : form.enum);
const othersOf = (form) => Object.values(form.patternProperties ?? {})[0] ?? form.additionalProperties ?? true;
const asSchema = (schema) => (schema === true ? {} : schema);

/** Each of `forms` needs one of `among` that covers its type and against which `compare` finds nothing. */
function unmatched(forms, among, compare, lacking) {
  return forms.flatMap((form) => {
    const alike = among.filter(({ type }) => type === form.type || (type === "number" && form.type === "integer"));
    if (alike.length === 0) return lacking(form.type);
    return alike.map((other) => compare(form, other)).sort((a, b) => a.length - b.length)[0];
  });
}

/** `compare` on the items of two lists, or on the fields of two objects. */
function inParts(compare, old, now, at) {
  if (old.type === "array" && (old.items || now.items)) return compare(old.items ?? {}, now.items ?? {}, `${at}[]`);
  if (old.type !== "object") return [];
  const named = Object.entries(old.properties ?? {}).flatMap(([name, schema]) =>
    now.properties?.[name] ? compare(schema, now.properties[name], `${at}.${name}`) : `${at}.${name} is gone`,
  );
  const [before, after] = [othersOf(old), othersOf(now)];
  if (before === false || (before === true && after === true)) return named;
  if (after === false) return compare === inRequest ? [...named, `${at} refuses other fields`] : named;
  return [...named, ...compare(asSchema(before), asSchema(after), `${at}.*`)];
}

const without = (some = [], others = []) => some.filter((one) => !others.includes(one));

/** Why a value that `old` allowed could be refused. */
function inRequest(oldSchema, nowSchema, at) {
  function compare(old, now) {
    const [before, after] = [valuesOf(old), valuesOf(now)];
    const tighter = [
      ...LOWER_BOUNDS.filter((key) => now[key] > (old[key] ?? Number.NEGATIVE_INFINITY)),
      ...UPPER_BOUNDS.filter((key) => now[key] < (old[key] ?? Number.POSITIVE_INFINITY)),
      ...["pattern", "format"].filter((key) => now[key] && now[key] !== old[key]),
      ...(after && (!before || without(before, after).length > 0) ? ["choice of values"] : []),
    ];
    return [
      ...tighter.map((key) => `${at} has a narrower ${key}`),
      ...(old.type === "object" ? without(now.required, old.required) : []).map((name) => `${at}.${name} is required`),
      ...inParts(inRequest, old, now, at),
    ];
  }
  return unmatched(formsOf(oldSchema), formsOf(nowSchema), compare, (type) => `${at} no longer takes ${type}`);
}

/** Why a reader of `old` could miss a field, or meet a type that it does not know. */
function inAnswer(oldSchema, nowSchema, at) {
  const compare = (now, old) => [
    ...(old.type === "object" ? without(old.required, now.required) : []).map((name) => `${at}.${name} may be absent`),
    ...without(valuesOf(old), valuesOf(now) ?? valuesOf(old)).map((value) => `${at} is never ${value}`),
    ...inParts(inAnswer, old, now, at),
  ];
  return unmatched(formsOf(nowSchema), formsOf(oldSchema), compare, (type) => `${at} may be ${type}`);
}

function inContent(compare, old, now, at) {
  return Object.entries(old?.content ?? {}).flatMap(([type, { schema = {} }]) =>
    now?.content?.[type] ? compare(schema, now.content[type].schema ?? {}, at) : `${at} as ${type} is gone`,
  );
}

function inParameters(old, now) {
  // A path parameter is known by its position, since its name is not sent.
  const byKey = ({ parameters = [] }) => {
    const inPath = parameters.filter((one) => one.in === "path");
    return new Map(parameters.map((one) => [`${one.in} ${one.in === "path" ? inPath.indexOf(one) : one.name}`, one]));
  };
  const [before, after] = [byKey(old), byKey(now)];
  return [
    ...[...before].flatMap(([key, { schema }]) =>
      after.has(key) ? inRequest(schema, after.get(key).schema, key) : `${key} is gone`,
    ),
    ...[...after]
      .filter(([key, one]) => one.required && !before.get(key)?.required)
      .map(([key]) => `${key} is required`),
  ];
}

function inOperation(old, now) {
  const callersOf = ({ security }) =>
    (security.length > 0 ? security : [{}]).map((way) => Object.keys(way)[0] ?? "anyone");
  const shutOut = callersOf(now).includes("anyone") ? [] : without(callersOf(old), callersOf(now));
  // Any member's token and one's own are the same scheme.
  if (old["x-access"] === "member" && /^(self|own)$/.test(now["x-access"])) shutOut.push("other workspaces");
  const described = Object.entries(old.responses).filter(([status]) => /^\d+$/.test(status));
  return [
    ...shutOut.map((caller) => `is closed to ${caller}`),
    ...inParameters(old, now),
    ...(now.requestBody?.required && !old.requestBody?.required ? ["body is required"] : []),
    ...inContent(inRequest, old.requestBody, now.requestBody, "body"),
    ...described.flatMap(([status, answer]) => inContent(inAnswer, answer, now.responses[status], `answer ${status}`)),
  ];
}

function operationsOf({ paths }) {
  return new Map(
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, one]) => [`${method.toUpperCase()} ${path.replace(/{\w+}/g, "{}")}`, one]),
    ),
  );
}

/** A sentence for each way in which a program written against one OpenAPI document could fail against another. */
export function apiBreaks(old, now) {
  const present = operationsOf(now);
  return [
    ...[...operationsOf(old)].flatMap(([route, operation]) =>
      present.has(route)
        ? inOperation(operation, present.get(route)).map((fault) => `${route}: ${fault}`)
        : `${route} is gone`,
    ),
    ...inAnswer(old.components.schemas.Error, now.components.schemas.Error, "an error"),
  ];
}
