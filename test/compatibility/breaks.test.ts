import { expect, test } from "bun:test";
import { Command, Option } from "commander";
import { apiBreaks } from "./api.ts";
import { commandBreaks, commandsOf } from "./commands.ts";

/** A document with one route, after `change` has had its parts. */
function documentWith(change = () => {}) {
  const thing = () => ({
    type: "object",
    required: ["name"],
    properties: {
      name: { type: "string", maxLength: 10 },
      size: { type: ["integer", "null"] },
      tags: { type: "array", items: { anyOf: [{ type: "string", enum: ["a", "b"] }, { type: "number" }] } },
    },
  });
  const [body, answer] = [thing(), thing()];
  const json = (schema) => ({ content: { "application/json": { schema } } });
  const route = {
    security: [{ adminToken: [] }, { workspaceToken: [] }],
    parameters: [
      { name: "id", in: "path", required: true, schema: { type: "string" } },
      { name: "limit", in: "query", schema: { type: "integer" } },
    ],
    requestBody: json(body),
    responses: { 200: json(answer) },
  };
  const paths = { "/things/{id}": { post: route } };
  change({ paths, route, body, answer, query: route.parameters[1] });
  return { paths, components: { schemas: { Error: {} } } };
}

test.each([
  [" is gone", ({ paths }) => delete paths["/things/{id}"].post],
  [": is closed to workspaceToken", ({ route }) => route.security.pop()],
  [": query limit is gone", ({ route }) => route.parameters.pop()],
  [": query limit is required", ({ query }) => Object.assign(query, { required: true })],
  [": query limit has a narrower minimum", ({ query }) => Object.assign(query.schema, { minimum: 1 })],
  [": body.size is gone", ({ body }) => delete body.properties.size],
  [": body.more is required", ({ body }) => body.required.push("more")],
  [": body refuses other fields", ({ body }) => Object.assign(body, { additionalProperties: false })],
  [": body.size no longer takes null", ({ body }) => body.properties.size.type.pop()],
  [": body.name has a narrower maxLength", ({ body }) => body.properties.name.maxLength--],
  [": body.tags[] has a narrower choice of values", ({ body }) => body.properties.tags.items.anyOf[0].enum.pop()],
  [": answer 200.size is gone", ({ answer }) => delete answer.properties.size],
  [": answer 200.name may be absent", ({ answer }) => answer.required.pop()],
  [": answer 200.size may be string", ({ answer }) => answer.properties.size.type.push("string")],
  [": answer 200.tags[] is never b", ({ answer }) => answer.properties.tags.items.anyOf[0].enum.pop()],
])("a break is found: the route%s", (fault, change) => {
  expect(apiBreaks(documentWith(), documentWith(change))).toEqual([`POST /things/{}${fault}`]);
});

test("additions to the API break nothing", () => {
  const wider = documentWith(({ paths, route, body, answer }) => {
    paths["/others"] = { get: route };
    route.security.push({ session: [] });
    route.parameters[0].name = "thingId";
    route.parameters.push({ name: "cursor", in: "query", schema: { type: "string" } });
    Object.assign(body, { required: [] });
    Object.assign(body.properties, { name: { type: "string" }, size: { type: ["number", "null"] }, more: {} });
    answer.properties.more = { type: "string" };
    answer.required.push("size");
    for (const { properties } of [body, answer]) properties.tags.items.anyOf[0].enum.push("c");
  });
  expect(apiBreaks(documentWith(), wider)).toEqual([]);
});

test("a command line that worked must go on working, and more may", () => {
  const state = (...choices) => new Option("--state <state>").choices(choices);
  const commands = (list) => commandsOf(new Command("m").addCommand(list));
  const list = () => new Command("list").alias("ls");
  const old = commands(list().argument("[id]").option("-a, --all").option("--wait").addOption(state("a", "b")));

  const wider = list().argument("[ids...]").option("-a, --all").option("-w, --wait").option("--new");
  expect(commandBreaks(old, commands(wider.addOption(state("a", "b", "c"))))).toEqual([]);
  const narrower = new Command("list").argument("<id>").option("--all").option("--wait <seconds>");
  expect(commandBreaks(old, commands(narrower.addOption(state("a")).requiredOption("--new")))).toEqual([
    "m list: argument 1 is required",
    "m list: -a is gone",
    "m list: --wait takes its value in another way",
    "m list: --state has fewer choices",
    "m list: --new is required",
    "m ls is gone",
  ]);
});
