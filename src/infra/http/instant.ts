import { badRequest } from "../errors.ts";

const RFC_3339 = /^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+ -]\d\d:\d\d)$/;

/** A query's time in the stored form. An offset's `+` arrives as a space when the client did not encode it. */
export function instant(name: string, text: string): string {
  const time = RFC_3339.test(text) ? Date.parse(text.replace(/ (\d\d:\d\d)$/, "+$1").toUpperCase()) : Number.NaN;
  if (Number.isNaN(time)) throw badRequest(`${name} must be an RFC 3339 time, such as 2030-01-31T09:00:00Z`);
  return new Date(time).toISOString();
}
