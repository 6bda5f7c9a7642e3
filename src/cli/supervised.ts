/** Resolves when the parent that holds standard input is gone. A broken pipe ends it as surely as a closed one. */
export function endOfInput(): Promise<void> {
  return Bun.stdin
    .stream()
    .pipeTo(new WritableStream())
    .catch(() => {});
}
