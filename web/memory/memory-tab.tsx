import { type ReactNode, useState } from "react";
import { Segments } from "../design/choice.tsx";
import { Entries } from "./entries.tsx";
import { Memories } from "./memories.tsx";

const KINDS = [
  ["memories", "Memories"],
  ["entries", "Key-value"],
] as const;

export function MemoryTab({ id }: { id: string }): ReactNode {
  const [kind, setKind] = useState<"memories" | "entries">("memories");
  return (
    <div className="stack">
      <Segments compact label="Kind of memory" value={kind} options={KINDS} onValue={setKind} />
      {kind === "memories" ? <Memories id={id} /> : <Entries id={id} />}
    </div>
  );
}
