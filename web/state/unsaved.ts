import { useLayoutEffect } from "react";
import { createStore } from "./store.ts";

const dirtyForms = new Set<symbol>();

/** What waits for the user's word on their unsaved edits. The shell asks while this is set. */
export const leaving = createStore<(() => void) | null>(null);

export function hasUnsaved(): boolean {
  return dirtyForms.size > 0;
}

/** Runs `go` at once, or, while a form holds unsaved edits, after the user has agreed to drop them. */
export function unlessUnsaved(go: () => void): void {
  if (hasUnsaved()) leaving.set(go);
  else go();
}

export function leave(): void {
  const go = leaving.get();
  leaving.set(null);
  go?.();
}

export function stay(): void {
  leaving.set(null);
}

/** While `dirty`, any change of address and a reload ask first. A form may save and navigate in one step. */
export function useUnsaved(dirty: boolean): void {
  useLayoutEffect(() => {
    if (!dirty) return;
    const form = Symbol();
    dirtyForms.add(form);
    return () => {
      dirtyForms.delete(form);
      if (!hasUnsaved()) queueMicrotask(leave);
    };
  }, [dirty]);
}

addEventListener("beforeunload", (event) => hasUnsaved() && event.preventDefault());
