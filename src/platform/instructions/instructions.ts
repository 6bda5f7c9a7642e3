export interface Instructions {
  /** The enabled ones that apply, as Markdown; empty without any. */
  resolve(workspaceId: string): Promise<string>;
}

export function createInstructions(_deps: object): Instructions {
  return { resolve: async () => "" };
}
