import { Ellipsis } from "lucide-react";
import type { MouseEvent, ReactNode } from "react";
import { IconButton } from "../design/button.tsx";

function openMenu({ currentTarget }: MouseEvent): void {
  const { left: clientX, bottom: clientY } = currentTarget.getBoundingClientRect();
  currentTarget.dispatchEvent(new globalThis.MouseEvent("contextmenu", { bubbles: true, clientX, clientY }));
}

/** Opens the stage's one context menu, since a menu for each of a thousand cards would be slow to draw. */
export function MenuButton({ label, tabIndex }: { label: string; tabIndex?: number }): ReactNode {
  return (
    <IconButton compact icon={Ellipsis} label={label} aria-haspopup="menu" tabIndex={tabIndex} onClick={openMenu} />
  );
}
