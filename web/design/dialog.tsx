import { X } from "lucide-react";
import { createContext, type ReactNode, use, useId, useLayoutEffect, useRef, useState } from "react";
import { createStore, useStore } from "../state/store.ts";
import { leaving, useUnsaved } from "../state/unsaved.ts";
import { Button, IconButton } from "./button.tsx";

const shown = createStore<ReactNode>(null);

/** A question that lies above the open dialog. */
export const question = createStore<ReactNode>(null);

/** Takes an element that renders a `Dialog`. One is open at a time. */
export const openDialog: (dialog: ReactNode) => void = shown.set;

export function closeDialog(): void {
  shown.set(null);
}

export function DialogOutlet(): ReactNode {
  return (
    <>
      {useStore(shown)}
      {useStore(question)}
    </>
  );
}

const Enclosing = createContext<{ edited: Set<symbol>; close(): void } | null>(null);

/** As `useUnsaved`; and while `dirty`, a `Dialog` around the caller asks before it closes. */
export function useEdits(dirty: boolean): void {
  const edited = use(Enclosing)?.edited;
  useUnsaved(dirty);
  useLayoutEffect(() => {
    if (!dirty) return;
    const form = Symbol();
    edited?.add(form);
    return () => void edited?.delete(form);
  }, [dirty, edited]);
}

export function CancelButton(): ReactNode {
  return <Button onClick={use(Enclosing)?.close}>Cancel</Button>;
}

interface Props {
  title: string;
  wide?: boolean;
  narrow?: boolean;
  /** Replaces what Escape and the close button do. */
  onClose?(): unknown;
  children: ReactNode;
}

/** A click outside does not close it, so that nothing typed is lost by a slip. */
export function Dialog({ title, wide, narrow, onClose = closeDialog, children }: Props): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [edited] = useState(() => new Set<symbol>());
  const close = (): unknown => (edited.size > 0 ? leaving.set(onClose) : onClose());
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    const first = (selector: string) => dialog?.querySelector<HTMLElement>(selector);
    (
      first("[data-first], input[required], textarea[required]") ?? first(".field :is(input, select, textarea)")
    )?.focus();
    // Closing it before it leaves the page gives the focus back to whatever opened it.
    return () => dialog?.close();
  }, []);
  return (
    <dialog
      ref={ref}
      className={["dialog", wide && "wide", narrow && "narrow"].filter(Boolean).join(" ")}
      aria-labelledby={titleId}
      onCancel={(event) => {
        // A file picker's cancel event bubbles up to here.
        if (event.target !== event.currentTarget) return;
        event.preventDefault();
        close();
      }}
      // A second Escape closes it whatever `onCancel` did.
      onClose={({ currentTarget: dialog }) => dialog.isConnected && !dialog.open && dialog.showModal()}
    >
      <header className="row">
        <h2 id={titleId} className="grow truncate">
          {title}
        </h2>
        <IconButton icon={X} label="Close" onClick={close} />
      </header>
      <div className="dialog-body">
        <Enclosing value={{ edited, close }}>{children}</Enclosing>
      </div>
    </dialog>
  );
}
