export interface ModelName {
  provider: string;
  name: string;
}

export function isModelName(text: string): boolean {
  return /^[^\p{Cc}\p{Cs}]{1,200}$/u.test(text);
}

/** Splits at the first colon, since a model's own name may hold more (`ollama:qwen3:8b`). Null for a bare name. */
export function splitModel(full: string): ModelName | null {
  const [, provider, name] = /^([^:\s]+):\s*(\S.*)$/.exec(full.trim()) ?? [];
  return provider && name ? { provider: provider.toLowerCase(), name } : null;
}

export function fullName({ provider, name }: ModelName): string {
  return `${provider}:${name}`;
}

/** Finds a name in one of the settings' tables, in any letter case. */
export function lookUp<T>(table: Record<string, T>, name: string): T | undefined {
  if (Object.hasOwn(table, name)) return table[name];
  const wanted = name.toLowerCase();
  return Object.entries(table).find(([key]) => key.toLowerCase() === wanted)?.[1];
}
