import type { Static, TSchema } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import { badRequest } from "../errors.ts";
import { describeViolation } from "../http/validation.ts";

const RFC_3339 = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d))$/;

/** For input that no router has checked. `whole` names the value in the 400. */
export function checked<Schema extends TSchema>(schema: Schema, value: unknown, whole: string): Static<Schema> {
  const violation = Value.Check(schema, value) ? undefined : Value.Errors(schema, value).First();
  if (violation) throw badRequest(describeViolation(violation, whole));
  return value;
}

/** The time as it is stored, or a 400 that names `field`. */
export function storedTime(text: string, field: string): string {
  const [, day, time] = RFC_3339.exec(text.trim().toUpperCase()) ?? [];
  const stored: string | null = new Date(`${day}T${time}`).toJSON();
  // `Date` takes 30 February as a day in March, and writes years past 9999 in a form that does not sort.
  if (day && /^\d/.test(stored ?? "") && new Date(day).toJSON().startsWith(day)) return stored;
  throw badRequest(`${field} must be an RFC 3339 time, such as 2030-01-31T09:00:00Z`);
}
