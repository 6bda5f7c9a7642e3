import { type Static, Type } from "@sinclair/typebox";
import { AnyKey, OneOf } from "./schema.ts";

export const SearchResults = Type.Object({
  results: Type.Array(Type.Object({ title: Type.String(), url: Type.String(), snippet: Type.String() })),
});
export type SearchResults = Static<typeof SearchResults>;

export const Page = Type.Object({
  url: Type.String({ description: "Where the redirects ended" }),
  text: Type.String(),
});
export type Page = Static<typeof Page>;

/** A request to one of the workspace's MCP servers, for the server to send. */
export const RelayedRequest = Type.Object({
  url: Type.String(),
  method: OneOf(["GET", "POST", "DELETE"]),
  headers: Type.Record(AnyKey, Type.String()),
  body: Type.Optional(Type.String()),
});
export type RelayedRequest = Static<typeof RelayedRequest>;

/** The JSON in the `x-relayed` header of the answer, whose body is the MCP server's. */
export interface RelayedHead {
  status: number;
  headers: Record<string, string>;
}
