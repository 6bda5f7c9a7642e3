import { MIB } from "../../protocol/sizes.ts";

/** Of a file that travels as text in JSON. */
export const MAX_TEXT_BYTES = 5 * MIB;
