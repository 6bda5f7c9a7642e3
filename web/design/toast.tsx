import { X } from "lucide-react";
import type { ReactNode } from "react";
import { messageOf } from "../../src/protocol/values.ts";
import { createStore, useStore } from "../state/store.ts";
import { Button, IconButton } from "./button.tsx";
import { sentence } from "./format.ts";

const SHOWN_MS = 4000;
const SHOWN_LONG_MS = 10_000;

interface Toast {
  text: string;
  failed?: boolean;
  action?: { label: string; run(): unknown };
}

const shown = createStore<Toast | null>(null);
let timer: Timer | undefined;

const dismiss = (): void => shown.set(null);
const hold = (): void => clearTimeout(timer);

function show(next: Toast): void {
  shown.set(next);
  hold();
  timer = setTimeout(dismiss, next.failed || next.action ? SHOWN_LONG_MS : SHOWN_MS);
}

/** Says that something was done, and may offer one action, such as Undo. It replaces the toast before it. */
export function toast(text: string, action?: Toast["action"]): void {
  show({ text, action });
}

/** For a refused action that has no field or card to show its reason beside. */
export function toastFailure(what: string, error: unknown): void {
  show({ text: `${what}. ${sentence(messageOf(error))}`, failed: true });
}

async function act({ label, run }: NonNullable<Toast["action"]>): Promise<void> {
  dismiss();
  try {
    await run();
  } catch (error) {
    toastFailure(`${label} failed`, error);
  }
}

export function Toasts(): ReactNode {
  const current = useStore(shown);
  const action = current?.action;
  return (
    <div className="toasts" aria-live="polite">
      {current && (
        <div
          className="toast row"
          data-tone={current.failed ? "bad" : undefined}
          role={current.failed ? "alert" : undefined}
          onPointerEnter={hold}
          onPointerLeave={() => show(current)}
        >
          <p className="grow">{current.text}</p>
          {action && (
            <Button compact onClick={() => act(action)}>
              {action.label}
            </Button>
          )}
          <IconButton compact icon={X} label="Dismiss" onClick={dismiss} />
        </div>
      )}
    </div>
  );
}
