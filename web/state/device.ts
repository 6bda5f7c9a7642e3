export function onPhone(): boolean {
  return matchMedia("(max-width: 760px)").matches;
}

/** How this keyboard's shortcuts are written. */
export const MODIFIER = /Mac|iPhone|iPad/.test(navigator.userAgent) ? "⌘" : "Ctrl ";
