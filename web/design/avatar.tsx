import type { CSSProperties, ReactNode } from "react";

const HUES = [25, 65, 145, 185, 230, 265, 305, 345];

function initials(name: string): string {
  const [first = "·", second = ""] = name.match(/(?<![\p{L}\p{N}\p{M}])[\p{L}\p{N}]/gu) ?? [];
  return (first + second).toUpperCase();
}

export function Avatar({ name, large }: { name: string; large?: boolean }): ReactNode {
  const hash = [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 0);
  const style = { "--hue": HUES[hash % HUES.length] } as CSSProperties;
  return (
    <span className={large ? "avatar large" : "avatar"} style={style} aria-hidden>
      {initials(name)}
    </span>
  );
}
