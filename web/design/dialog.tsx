import { X } from "lucide-react";
import { type ReactNode, useId, useLayoutEffect, useRef } from "react";
import { createStore, useStore } from "../state/store.ts";
import { IconButton } from "./button.tsx";

const shown = createStore<ReactNode>(null);

/** Takes an element that renders a `Dialog`. One is open at a time. */
export const openDialog: (dialog: ReactNode) => void = shown.set;

export function closeDialog(): void {
  shown.set(null);
}

export function DialogOutlet(): ReactNode {
  return useStore(shown);
}

/** A click outside does not close it, so that nothing typed is lost by a slip. */
export function Dialog({ title, wide, children }: { title: string; wide?: boolean; children: ReactNode }): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("input[required]")?.focus();
    // Closing it before it leaves the page gives the focus back to whatever opened it.
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={ref} className={wide ? "dialog wide" : "dialog"} aria-labelledby={titleId} onCancel={closeDialog}>
      <header className="row">
        <h2 id={titleId} className="grow truncate">
          {title}
        </h2>
        <IconButton icon={X} label="Close" onClick={closeDialog} />
      </header>
      <div className="dialog-body">{children}</div>
    </dialog>
  );
}
