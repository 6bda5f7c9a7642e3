import { isObject } from "../protocol/values.ts";

/**
 * A route's `transform`, for clients and models that write null for a field that they leave out. In the fields of
 * `meant`, null says something, and stays.
 */
export function nullsAsAbsent(...meant: string[]): (context: { body: unknown }) => void {
  return ({ body }) => {
    if (!isObject(body)) return;
    for (const [field, value] of Object.entries(body)) if (value === null && !meant.includes(field)) delete body[field];
  };
}
