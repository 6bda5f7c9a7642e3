/** A channel carries no files. Told nothing, an agent would answer "see attached" as if it had. */
export function withFileNote(words: string): string {
  return `${words}\n\n[A file came with this message, but this chat passes on text only.]`;
}
