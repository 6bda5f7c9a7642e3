import { type TNull, type TSchema, type TUnion, type TUnsafe, Type } from "@sinclair/typebox";

export function Nullable<T extends TSchema>(schema: T): TUnion<[T, TNull]> {
  return Type.Union([schema, Type.Null()]);
}

export function OneOf<const T extends readonly string[]>(values: T): TUnsafe<T[number]> {
  return Type.Unsafe<T[number]>(Type.Union(values.map((value) => Type.Literal(value))));
}

export const JsonObject = Type.Unsafe<Record<string, unknown>>(
  Type.Object({}, { additionalProperties: Type.Unknown() }),
);
export const Timestamp = Type.String({ description: "RFC 3339, UTC" });
export const Uuid = Type.String({ pattern: "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$", title: "UUID" });

/** The key of a record. A plain string's pattern misses a key with a line break, which is then dropped in silence. */
export const AnyKey = Type.String({ pattern: "^[\\s\\S]*$" });
