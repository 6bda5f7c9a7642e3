const { rawJSON } = JSON as unknown as { rawJSON(text: string): object };

/** As `JSON.parse`, but `JSON.stringify` gives each number back as it was written, so that a 64-bit id is not rounded. */
export function parseExactly(text: string): unknown {
  return JSON.parse(text, (_, value, context?: { source?: string }) =>
    typeof value === "number" && context?.source && context.source !== String(value) ? rawJSON(context.source) : value,
  );
}
