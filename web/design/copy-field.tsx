import { Check, Copy } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import { IconButton } from "./button.tsx";

const CONFIRMED_MS = 2000;

/** `label` names the value, as in "Copy the token". */
export function CopyField({ label, value }: { label: string; value: string }): ReactNode {
  const text = useRef<HTMLPreElement>(null);
  const [copied, setCopied] = useState(false);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(value);
    } catch {
      // A page served over plain HTTP has no clipboard API. If this fails too, the text is left selected.
      if (text.current) getSelection()?.selectAllChildren(text.current);
      if (!document.execCommand("copy")) return;
    }
    setCopied(true);
    setTimeout(() => setCopied(false), CONFIRMED_MS);
  }

  return (
    <div className="copy-field">
      <pre ref={text}>{value}</pre>
      <IconButton compact icon={copied ? Check : Copy} label={copied ? "Copied" : `Copy ${label}`} onClick={copy} />
    </div>
  );
}
