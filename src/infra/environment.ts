import { UsageError } from "./errors.ts";

export type Environment = Record<string, string | undefined>;

/** Refuses by throwing or by returning undefined. */
type Parse<T> = (text: string) => T | undefined;

/** A blank variable counts as unset, and gives null. A bad one throws without quoting the value, which may be a secret. */
export interface EnvironmentReader {
  text(name: string): string | null;
  parsed<T>(name: string, expected: string, parse: Parse<T>): T | null;
  integer(name: string, min: number, max: number): number | null;
  choice<T extends string>(name: string, choices: readonly T[]): T | null;
  url(name: string, schemes: readonly string[]): string | null;
  list<T>(name: string, expected: string, parse: Parse<T>): T[];
}

export function environmentReader(env: Environment): EnvironmentReader {
  const text = (name: string): string | null => env[name]?.trim() || null;

  function parsed<T>(name: string, expected: string, parse: Parse<T>): T | null {
    const value = text(name);
    if (value === null) return null;
    try {
      const result = parse(value);
      if (result !== undefined) return result;
    } catch {
      // The parser's own words could quote the value.
    }
    throw new UsageError(`${name} must be ${expected}`);
  }

  return {
    text,
    parsed,
    integer: (name, min, max) =>
      parsed(name, `a whole number from ${min} to ${max}`, (value) =>
        /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max ? Number(value) : undefined,
      ),
    choice: (name, choices) =>
      parsed(name, `one of ${choices.join(", ")}`, (value) => choices.find((choice) => choice === value.toLowerCase())),
    url: (name, schemes) =>
      parsed(name, `a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(" or ")}`, (value) =>
        schemes.includes(new URL(value).protocol.slice(0, -1)) ? value : undefined,
      ),
    list: <T>(name: string, expected: string, parse: Parse<T>) =>
      parsed(name, `a comma-separated list of ${expected}`, (value) => {
        const items = value.split(",").flatMap((item) => (item.trim() ? [parse(item.trim())] : []));
        return items.includes(undefined) ? undefined : (items as T[]);
      }) ?? [],
  };
}
