import type { CSSProperties } from "react";

const MOST_INDENTED = 6;

/** For a row of a list that shows who is under whom. */
export function indent(depth: number): CSSProperties {
  return { paddingLeft: 12 + Math.min(depth, MOST_INDENTED) * 18 };
}
