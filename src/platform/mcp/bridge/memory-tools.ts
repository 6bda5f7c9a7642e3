import { Type } from "@sinclair/typebox";
import { forbidden } from "../../../infra/errors.ts";
import { MAX_SEARCH_LIMIT, RecordKind } from "../../../infra/memory/contract.ts";
import { MAX_QUERY_LENGTH, type Scope } from "../../../protocol/memory.ts";
import { Uuid } from "../../../protocol/schema.ts";
import { requireScope } from "../../memory/content.ts";
import type { Memories } from "../../memory/memories.ts";
import { MAX_RESULTS } from "../../memory/scoped.ts";
import { type BridgeTool, tool } from "./tool.ts";

const content = Type.String({ minLength: 1, description: "What to remember; secrets in it are redacted" });
const query = Type.Optional(Type.String({ maxLength: MAX_QUERY_LENGTH }));
const namespace = Type.Optional(Type.String({ description: "From list_writable_namespaces; your own unless given" }));
const expires_at = Type.Optional(Type.String({ description: "An RFC 3339 time" }));

export interface MemoryDeps {
  memories: Memories;
}

function bridgeScope(written: string): Scope {
  const scope = requireScope(written);
  if (scope === "GLOBAL") throw forbidden("GLOBAL memories are not open to this tool; use LOCAL or TEAM");
  return scope;
}

export function memoryTools({ memories }: MemoryDeps): BridgeTool[] {
  const namespaced = () => memories.sidecar().namespaced;

  return [
    tool({
      name: "commit_memory",
      description: "Remember something beyond this conversation, for yourself or for your team.",
      input: { content, scope: Type.Optional(Type.String({ description: "LOCAL (the default) or TEAM" })) },
      async run(args, { workspaceId }) {
        const { id, scope } = await memories.commit(workspaceId, {
          content: args.content,
          scope: bridgeScope(args.scope || "LOCAL"),
        });
        return { id, scope };
      },
    }),
    tool({
      name: "recall_memory",
      description: "The newest memories that contain the query, letter for letter in any case.",
      input: { query, scope: Type.Optional(Type.String({ description: "LOCAL or TEAM; without it, all you wrote" })) },
      readOnly: true,
      async run(args, { workspaceId }) {
        const scopes: Scope[] = args.scope ? [bridgeScope(args.scope)] : ["LOCAL", "TEAM"];
        const found = await memories.containing(workspaceId, args.query ?? "", scopes, MAX_RESULTS);
        return found.map(({ id, content, scope, created_at }) => ({ id, content, scope, created_at }));
      },
    }),
    tool({
      name: "commit_memory_v2",
      description: "Store a memory in a namespace of the memory sidecar. It may expire, or be pinned to come first.",
      input: { content, namespace, kind: Type.Optional(RecordKind), expires_at, pin: Type.Optional(Type.Boolean()) },
      run: (args, { workspaceId }) => namespaced().commit(workspaceId, args),
    }),
    tool({
      name: "commit_summary",
      description: "Store a summary of a session in the memory sidecar. It expires after 30 days, or at expires_at.",
      input: { content, namespace, expires_at },
      run: ({ content, namespace, expires_at }, { workspaceId }) =>
        namespaced().summarise(workspaceId, { content, namespace, expires_at }),
    }),
    tool({
      name: "search_memory",
      description: "Search the namespaces of the memory sidecar that you can read.",
      input: {
        query,
        namespaces: Type.Optional(Type.Array(Type.String(), { description: "All of them unless given" })),
        kinds: Type.Optional(Type.Array(RecordKind)),
        limit: Type.Optional(Type.Integer({ minimum: 0, maximum: MAX_SEARCH_LIMIT })),
      },
      readOnly: true,
      run: async (args, { workspaceId }) => ({ memories: await namespaced().search(workspaceId, args) }),
    }),
    {
      ...tool({
        name: "forget_memory",
        description: "Delete a memory from a namespace of the memory sidecar that you can write to.",
        input: { memory_id: Uuid, namespace },
        async run({ memory_id, namespace }, { workspaceId }) {
          await namespaced().forget(workspaceId, memory_id, namespace);
          return { forgotten: true };
        },
      }),
      annotations: { readOnlyHint: false, destructiveHint: true },
    },
    tool({
      name: "list_readable_namespaces",
      description: "The namespaces of the memory sidecar that you can read.",
      input: {},
      readOnly: true,
      run: (_, { workspaceId }) => namespaced().list(workspaceId),
    }),
    tool({
      name: "list_writable_namespaces",
      description: "The namespaces of the memory sidecar that you can write to.",
      input: {},
      readOnly: true,
      run: async (_, { workspaceId }) => (await namespaced().list(workspaceId)).filter(({ writable }) => writable),
    }),
  ];
}
