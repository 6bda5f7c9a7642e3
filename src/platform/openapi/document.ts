import { toOpenAPISchema } from "@elysiajs/openapi/openapi";
import type { AnyElysia } from "elysia";
import { version } from "../../infra/self.ts";
import type { Who } from "../auth/guard.ts";
import { AREA_NAMES, areaOf } from "./areas.ts";
import { type JsonSchema, plainSchema } from "./definitions.ts";

const OPENAPI = "3.1.0";

export interface Operation {
  operationId: string;
  summary?: string;
  description?: string;
  tags: string[];
  "x-access": Who;
  parameters?: { name: string; in: string; required: boolean; schema: JsonSchema }[];
  requestBody?: { required: boolean; content: Record<string, { schema?: JsonSchema }> };
  responses?: Record<string, object>;
  security?: object[];
}

export interface ApiDocument {
  openapi: string;
  info: { title: string; version: string; description: string; license: object };
  servers: object[];
  tags: { name: string }[];
  paths: Record<string, Record<string, Operation>>;
  components: object;
}

const ADMIN = [{ adminToken: [] }, { session: [] }];
const WORKSPACE = [{ workspaceToken: [] }];

export const CALLERS: Record<Who, { label: string; meaning: string; security: object[] }> = {
  admin: { label: "Admin", meaning: "The admin token, an org API key or a browser session.", security: ADMIN },
  self: {
    label: "Admin or itself",
    meaning: "An admin, or the workspace that the path names.",
    security: [...ADMIN, ...WORKSPACE],
  },
  own: { label: "Itself only", meaning: "Only the workspace that the path names.", security: WORKSPACE },
  member: {
    label: "Any member",
    meaning: "An admin or any workspace; the org chart decides what a workspace may reach.",
    security: [...ADMIN, ...WORKSPACE],
  },
  optional: {
    label: "Token optional",
    meaning: "A token must be valid if one is sent; the route decides what is allowed without one.",
    security: [{}, ...ADMIN, ...WORKSPACE],
  },
  public: { label: "Public", meaning: "Anyone.", security: [] },
};

export const ERROR: JsonSchema = {
  type: "object",
  required: ["error"],
  properties: {
    error: { type: "string", description: "The cause and, where there is one, the remedy" },
    detail: { type: "string", description: "The cause, where `error` is a fixed text" },
    code: { type: "string", description: "A stable name for some errors, such as `platform_unavailable`" },
    retry_after: { type: "integer", description: "Seconds to wait; also sent as the `Retry-After` header" },
  },
};

const COMPONENTS = {
  securitySchemes: {
    adminToken: { type: "http", scheme: "bearer", description: "The admin token or an org API key" },
    workspaceToken: { type: "http", scheme: "bearer", description: "A workspace's token" },
    session: { type: "apiKey", in: "cookie", name: "molecule_session", description: "Set by `POST /auth/sign-in`" },
  },
  responses: {
    Error: {
      description: "The request was refused, or failed",
      content: { "application/json": { schema: { $ref: "#/components/schemas/Error" } } },
    },
  },
};

export function describeApi(api: AnyElysia): ApiDocument {
  // The plugin leaves out a body that has a parser of its own, as all here do, and takes `*` for a literal.
  const routes = api.routes.map(({ path, hooks, ...route }) => ({
    ...route,
    path: path.replace(/\*$/, ":path"),
    hooks: { ...hooks, parse: [{ fn: "json" }], detail: { tags: [areaOf(path)], ...hooks.detail } },
  }));
  const readable = { getGlobalRoutes: () => routes } as unknown as AnyElysia;
  const generated = toOpenAPISchema(readable, { staticFile: false }, undefined, undefined, OPENAPI);
  const paths = plainSchema(generated.paths) as ApiDocument["paths"];
  const operations = Object.values(paths).flatMap((methods) => Object.values(methods));
  for (const operation of operations) complete(operation);
  const used = operations.flatMap(({ tags }) => tags);

  return {
    openapi: OPENAPI,
    info: {
      title: "Molecule API",
      version,
      description: "Everything that the canvas, the command line and the agents do goes through these routes.",
      license: { name: "MIT", identifier: "MIT" },
    },
    servers: [{ url: "/" }],
    tags: [...new Set([...AREA_NAMES, ...used])].filter((name) => used.includes(name)).map((name) => ({ name })),
    paths,
    components: { ...COMPONENTS, schemas: { Error: ERROR } },
  };
}

function complete(operation: Operation): void {
  const { meaning, security } = CALLERS[operation["x-access"]];
  operation.operationId = operation.operationId.replace(/\W+(.?)/g, (_, next) => next.toUpperCase());
  operation.description = [operation.description, `Who may call it: ${meaning}`].filter(Boolean).join("\n\n");
  operation.security = security;
  operation.responses = {
    ...(operation.responses ?? { "2XX": { description: "Success" } }),
    default: { $ref: "#/components/responses/Error" },
  };
}
