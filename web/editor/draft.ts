import { useState } from "react";
import { route } from "../state/route.ts";
import { useUnsaved } from "../state/unsaved.ts";

// The address changes only once the user has agreed to drop their edits. A form that goes for another reason, such as
// an expired session, finds them here when it is back.
const kept = new Map<string, unknown>();
route.subscribe(() => kept.clear());

/** Edits that outlive their form. `key` must not change while it is mounted. */
export function useKept<T>(key: string, none: T): [T, (change: (before: T) => T) => void] {
  const [edits, setEdits] = useState(() => (kept.get(key) as T | undefined) ?? none);
  return [
    edits,
    (change) =>
      setEdits((before) => {
        const after = change(before);
        kept.set(key, after);
        return after;
      }),
  ];
}

type Values = Record<string, string | boolean>;

export interface LiveDraft<T extends Values> {
  values: T;
  /** The fields that differ from what is saved. */
  changed: Partial<T>;
  dirty: boolean;
  field<Name extends keyof T>(name: Name): { value: T[Name]; onValue(value: T[Name]): void };
  /** Lets go of what was sent, but not of what has been typed since. */
  settle(sent: Partial<T>): void;
  discard(): void;
}

/** A form over saved values. A field follows the server until the user types in it. */
export function useLiveDraft<T extends Values>(key: string, saved: T): LiveDraft<T> {
  const [edits, change] = useKept<Partial<T>>(key, {});
  const beyond = (all: Partial<T>, known: Partial<T>): Partial<T> =>
    Object.fromEntries(Object.entries(all).filter(([name, value]) => value !== known[name])) as Partial<T>;
  const changed = beyond(edits, saved);
  const values = { ...saved, ...edits };
  const dirty = Object.keys(changed).length > 0;
  useUnsaved(dirty);
  return {
    values,
    changed,
    dirty,
    field: (name) => ({
      value: values[name],
      onValue: (value) => change((before) => beyond({ ...before, [name]: value }, saved)),
    }),
    settle: (sent) => change((before) => beyond(before, sent)),
    discard: () => change(() => ({})),
  };
}
