import { useState } from "react";

// A browser may refuse storage or have none left; the page then works on, and forgets at a reload.

export function recall<T>(key: string, fallback: T): T {
  try {
    return JSON.parse(localStorage.getItem(`molecule:${key}`) ?? "null") ?? fallback;
  } catch {
    return fallback;
  }
}

export function remember(key: string, value: unknown): void {
  try {
    if (value) localStorage.setItem(`molecule:${key}`, JSON.stringify(value));
    else localStorage.removeItem(`molecule:${key}`);
  } catch {}
}

/** State that this browser keeps. `key` must not change while the component is mounted. */
export function useRemembered<T>(key: string, fallback: T): [T, (value: T) => void] {
  const [value, setValue] = useState(() => recall(key, fallback));
  return [
    value,
    (next) => {
      setValue(next);
      remember(key, next);
    },
  ];
}
