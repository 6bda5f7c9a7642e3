import type { ReactNode } from "react";
import { reasonOf } from "../api/request.ts";
import { createStore, useStore } from "../state/store.ts";
import { sentence } from "./format.ts";
import { Notice } from "./notice.tsx";

const SHOWN_MS = 8000;

const message = createStore("");
let timer: Timer | undefined;

/** For a refused action that has no field or card to show its reason beside. */
export function toastFailure(what: string, error: unknown): void {
  message.set(`${what}. ${sentence(reasonOf(error))}`);
  clearTimeout(timer);
  timer = setTimeout(() => message.set(""), SHOWN_MS);
}

export function Toasts(): ReactNode {
  const text = useStore(message);
  return <div className="toasts">{text && <Notice tone="bad">{text}</Notice>}</div>;
}
