/** Apart from their screens, so that the search can list them without loading those. */
export const PARTS = [
  ["models", "Models"],
  ["secrets", "Secrets"],
  ["instructions", "Instructions"],
  ["keys", "API keys"],
  ["templates", "Templates"],
  ["plugins", "Plugins"],
  ["system", "System"],
] as const;

export type PartId = (typeof PARTS)[number][0];
