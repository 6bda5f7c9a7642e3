import { badRequest, Refusal } from "../errors.ts";

export interface Place {
  file: string;
  /** Absent where the input has no lines, as in a JSON body. */
  line?: number;
}

export function describePlace({ file, line }: Place): string {
  return line === undefined ? file : `${file}, line ${line}`;
}

/** How every fault in a user's file is worded. */
export function faultAt(place: Place, cause: string): Refusal {
  return badRequest(`${describePlace(place)}: ${cause}`);
}

/** What `work` gives, or its refusal as a value. */
export function orRefusal<T>(work: () => T): T | Refusal {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

export function unlessRefused<T>(work: () => T, fallback: T): T {
  const result = orRefusal(work);
  return result instanceof Refusal ? fallback : result;
}

/** Says in a refusal of `work` which template or plugin it is about. */
export function about<T>(subject: string, work: () => T): T {
  const result = orRefusal(work);
  if (!(result instanceof Refusal)) return result;
  throw new Refusal(result.status, `${subject}: ${result.reason}`);
}
