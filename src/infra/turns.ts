/** Runs the steps that share a key one after another, whether they fail or not. */
export type InTurn = <T>(key: string, step: () => Promise<T>) => Promise<T>;

export function takingTurns(): InTurn {
  const last = new Map<string, Promise<unknown>>();
  return (key, step) => {
    const result = (last.get(key) ?? Promise.resolve()).then(step);
    const forget = (): unknown => last.get(key) === done && last.delete(key);
    const done: Promise<unknown> = result.then(forget, forget);
    last.set(key, done);
    return result;
  };
}
