import { MIB } from "../../protocol/sizes.ts";

/** Of a file that travels as text in JSON. */
export const MAX_TEXT_BYTES = 5 * MIB;

/** In `/configs` this name belongs to the workspace's token, so it is never listed, served or written. */
export const TOKEN_FILE = ".auth_token";
