import { Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import { IconButton } from "./button.tsx";
import { confirmAction } from "./confirm.tsx";

interface Props {
  verb?: string;
  name: string;
  remove(): Promise<unknown>;
  /** What follows from it. */
  children: ReactNode;
}

/** A row's bin, which asks first. */
export function RemoveButton({ verb = "Delete", name, remove, children }: Props): ReactNode {
  const question = { title: `${verb} ${name}?`, body: children, action: verb, danger: true, run: remove };
  return <IconButton compact icon={Trash2} label={`${verb} ${name}`} onClick={() => confirmAction(question)} />;
}
