import { type Static, type TSchema, Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import {
  type Capability,
  kindOfNamespace,
  MAX_SEARCH_LIMIT,
  MemoryRecord,
  type SearchRecords,
  type WriteRecord,
} from "../../../infra/memory/contract.ts";
import { containsText } from "../../../infra/memory/terms.ts";
import { Nullable } from "../../../protocol/schema.ts";
import type { Base } from "../../base.ts";
import { type Address, createTransport, sidecarUnavailable } from "./transport.ts";

const CAPABILITIES_MS = 60_000;
/** Pages overlap by this much, so that a deletion between two of them hides no other row. */
const OVERLAP = 10;

const Health = Type.Object({ capabilities: Type.Optional(Nullable(Type.Array(Type.String()))) });
const Written = Type.Object({ id: Type.String() });
const Results = Type.Object({ memories: Nullable(Type.Array(MemoryRecord)) });

/** Uses only the capabilities that the sidecar lists. */
export interface Client {
  can(capability: Capability): Promise<boolean>;
  /** Gives the record's id. */
  write(namespace: string, record: WriteRecord): Promise<string>;
  /** Every result, a page at a time. `limit` is the size of the first. */
  search(request: SearchRecords): AsyncGenerator<MemoryRecord[]>;
  /** False if it is not there. */
  forget(id: string, namespace: string): Promise<boolean>;
  dropNamespace(name: string): Promise<void>;
}

export function createClient(deps: Pick<Base, "clock" | "log">, address: Address): Client {
  const send = createTransport(deps, address);
  let known = { capabilities: [] as string[], until: 0 };

  function expecting<Schema extends TSchema>(schema: Schema, { body }: { body: unknown }): Static<Schema> {
    if (Value.Check(schema, body)) return body;
    throw sidecarUnavailable("it does not answer as a memory sidecar does; check MEMORY_PLUGIN_URL");
  }

  async function can(capability: Capability): Promise<boolean> {
    if (known.until <= deps.clock.now()) {
      const { capabilities } = expecting(Health, await send("GET", "/v1/health"));
      known = { capabilities: capabilities ?? [], until: deps.clock.now() + CAPABILITIES_MS };
    }
    return known.capabilities.includes(capability);
  }

  const ifListed = async <T>(capability: Capability, value: T): Promise<T | undefined> =>
    (await can(capability)) ? value : undefined;

  return {
    can,

    async write(namespace, { expires_at, pin, propagation, embedding, ...plain }) {
      const record = {
        ...plain,
        expires_at: await ifListed("ttl", expires_at),
        pin: await ifListed("pin", pin),
        propagation: await ifListed("propagation", propagation),
        embedding: await ifListed("embedding", embedding),
      };
      const path = `/v1/namespaces/${namespace}`;
      const first = await send("POST", `${path}/memories`, record);
      if (first.found) return expecting(Written, first).id;
      // Another sidecar may not create a namespace by itself.
      await send("PUT", path, { kind: kindOfNamespace(namespace) });
      return expecting(Written, await send("POST", `${path}/memories`, record)).id;
    },

    async *search({ query, limit: first, ...request }) {
      if (request.namespaces.length === 0) return;
      const sent = await ifListed("fts", query);
      const needles = [request.contains ?? "", ...(sent ? [] : (query?.split(/\s+/) ?? []))];
      let previous = new Set<string>();
      let firstId: string | undefined;
      for (let offset = 0, limit = Math.min(first || MAX_SEARCH_LIMIT, MAX_SEARCH_LIMIT); ; limit = MAX_SEARCH_LIMIT) {
        const reply = await send("POST", "/v1/search", { ...request, query: sent, limit, offset });
        const page = expecting(Results, reply).memories ?? [];
        const fresh = page.filter(({ id }) => !previous.has(id));
        if (offset > 0 && fresh.length === 0 && page.length === limit && page[0]?.id === firstId) {
          throw sidecarUnavailable(`it ignores offset, so nothing past ${MAX_SEARCH_LIMIT} results can be read`);
        }
        yield fresh.filter(({ content }) => needles.every((needle) => containsText(content, needle)));
        if (page.length < limit) return;
        previous = new Set(page.map(({ id }) => id));
        firstId ??= page[0]?.id;
        offset += Math.max(0, limit - OVERLAP);
      }
    },

    forget: async (id, namespace) =>
      (await send("DELETE", `/v1/memories/${encodeURIComponent(id)}`, { requested_by_namespace: namespace })).found,

    dropNamespace: async (name) => void (await send("DELETE", `/v1/namespaces/${name}`)),
  };
}

/** The first `limit` items of all pages, without asking for more pages than that takes. */
export async function take<T>(pages: AsyncIterable<T[]>, limit: number): Promise<T[]> {
  const items: T[] = [];
  for await (const page of pages) if (items.push(...page) >= limit) break;
  return items.slice(0, limit);
}
