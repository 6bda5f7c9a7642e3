import { Upload } from "lucide-react";
import { type ReactNode, useRef } from "react";
import { Button } from "./button.tsx";

interface Props {
  /** Picks a whole folder. */
  folder?: boolean;
  accept?: string;
  busy?: boolean;
  onPicked(files: [File, ...File[]]): void;
  children: string;
}

export function PickButton({ folder, accept, busy, onPicked, children }: Props): ReactNode {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <Button icon={Upload} busy={busy} onClick={() => input.current?.click()}>
        {children}
      </Button>
      <input
        ref={input}
        type="file"
        hidden
        accept={accept}
        {...(folder && { webkitdirectory: "" })}
        onChange={({ target }) => {
          const [first, ...rest] = target.files ?? [];
          // So that the same file can be picked again.
          target.value = "";
          if (first) onPicked([first, ...rest]);
        }}
      />
    </>
  );
}
