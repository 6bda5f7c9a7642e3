import { badRequest, type Refusal } from "../errors.ts";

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
