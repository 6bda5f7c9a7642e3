import { badRequest } from "../errors.ts";

const RFC_3339 = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+ -]\d\d:?\d\d))$/;

/** A caller's time in the stored form, or a 400 that names `field`. */
export function instant(field: string, text: string): string {
  const [, day, time] = RFC_3339.exec(text.trim().toUpperCase()) ?? [];
  // In a query, an offset's `+` arrives as a space when the client did not encode it.
  const stored: string | null = new Date(`${day}T${time?.replace(" ", "+")}`).toJSON();
  // `Date` takes 30 February as a day in March, and writes years past 9999 in a form that does not sort.
  if (day && /^\d/.test(stored ?? "") && new Date(day).toJSON().startsWith(day)) return stored;
  throw badRequest(`${field} must be an RFC 3339 time, such as 2030-01-31T09:00:00Z`);
}
