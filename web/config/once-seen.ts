import { useState } from "react";

/** All names that were ever given, so that an editor with unsaved text stays when its file drops off a list. */
export function useOnceSeen(names: string[]): string[] {
  const [seen, setSeen] = useState<string[]>([]);
  const all = [...new Set([...names, ...seen])];
  if (all.length > seen.length) setSeen(all);
  return all;
}
