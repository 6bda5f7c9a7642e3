import { canonicalJson, isObject } from "../../protocol/values.ts";

export type Settings = Record<string, unknown>;

/** What `fragment` has that `settings` lacks. A value that is set already stays, and a list gets no item twice. */
export function missingFrom(settings: Settings, fragment: Settings): Settings {
  const present = new Map(Object.entries(settings));
  const entries = Object.entries(fragment).map(([key, value]): [string, unknown] => {
    const old = present.get(key);
    if (isObject(value) && isObject(old ?? {})) return [key, missingFrom((old ?? {}) as Settings, value)];
    if (Array.isArray(value) && Array.isArray(old ?? [])) {
      const distinct = new Map(value.map((item) => [canonicalJson(item), item]));
      return [key, except([...distinct.values()], (old ?? []) as unknown[])];
    }
    return [key, old === undefined ? value : undefined];
  });
  return Object.fromEntries(entries.filter(([, value]) => !isNothing(value)));
}

export function merged(settings: Settings, added: Settings): Settings {
  const result = new Map(Object.entries(settings));
  for (const [key, value] of Object.entries(added)) {
    const old = result.get(key);
    if (isObject(old) && isObject(value)) result.set(key, merged(old, value));
    else result.set(key, Array.isArray(old) && Array.isArray(value) ? [...old, ...except(value, old)] : value);
  }
  return Object.fromEntries(result);
}

/** Undoes `merged`, but leaves a value that has been changed since. */
export function unmerged(settings: Settings, added: Settings): Settings {
  const result = new Map(Object.entries(settings));
  for (const [key, value] of Object.entries(added)) {
    const old = result.get(key);
    let left = Bun.deepEquals(old, value) ? undefined : old;
    if (isObject(old) && isObject(value)) left = unmerged(old, value);
    if (Array.isArray(old) && Array.isArray(value)) left = except(old, value);
    if (isNothing(left)) result.delete(key);
    else result.set(key, left);
  }
  return Object.fromEntries(result);
}

export function isNothing(value: unknown): boolean {
  return value === undefined || (typeof value === "object" && value !== null && Object.keys(value).length === 0);
}

function except(items: unknown[], others: unknown[]): unknown[] {
  const known = new Set(others.map(canonicalJson));
  return items.filter((item) => !known.has(canonicalJson(item)));
}
