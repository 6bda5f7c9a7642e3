import { MAX_CHAT_BATCH_BYTES, MAX_CHAT_FILE_BYTES, MAX_CHAT_FILES } from "../../src/protocol/wire.ts";
import { sizeOf } from "../design/format.ts";
import { bytesOf } from "../files/picking.ts";
import { createStore, useSelected } from "../state/store.ts";

/** The files that will go with the next message to a workspace. */
interface Staged {
  files: File[];
  /** How many more are being read. */
  reading: number;
  error: Error | null;
}

const NOTHING: Staged = { files: [], reading: 0, error: null };

// Outside any component, so that they wait while the user looks at another tab or workspace.
const staged = createStore<Record<string, Staged>>({});

addEventListener("beforeunload", (event) => {
  if (Object.values(staged.get()).some(({ files }) => files.length > 0)) event.preventDefault();
});

function update(id: string, change: (before: Staged) => Partial<Staged>): void {
  const before = staged.get()[id] ?? NOTHING;
  staged.set({ ...staged.get(), [id]: { ...before, ...change(before) } });
}

export function useStaged(id: string): Staged {
  return useSelected(staged, (all) => all[id] ?? NOTHING);
}

/** Checked here too, since a browser that is refused in the middle of an upload may never see the reason. */
function checkRoom(file: File, others: File[]): void {
  const refuse = (limit: string): never => {
    throw new Error(`"${file.name}" was not attached: ${limit}`);
  };
  if (file.size > MAX_CHAT_FILE_BYTES) refuse(`a file may have ${sizeOf(MAX_CHAT_FILE_BYTES)}`);
  if (others.length >= MAX_CHAT_FILES) refuse(`a message may have ${MAX_CHAT_FILES} files`);
  if (others.reduce((sum, { size }) => sum + size, file.size) > MAX_CHAT_BATCH_BYTES) {
    refuse(`a message may have ${sizeOf(MAX_CHAT_BATCH_BYTES)} of files`);
  }
}

/** Takes those that fit, and says why it leaves any other. */
export async function attach(id: string, given: File[]): Promise<void> {
  update(id, ({ reading }) => ({ reading: reading + 1, error: null }));
  const refusals: string[] = [];
  for (const file of given) {
    try {
      checkRoom(file, staged.get()[id]?.files ?? []);
      // A copy, since the one on the disk may change or go before the message is sent.
      const copy = new File([await bytesOf(file)], file.name, { type: file.type });
      update(id, ({ files }) => ({ files: [...files, copy] }));
    } catch (error) {
      refusals.push((error as Error).message);
    }
  }
  const more = refusals.length > 1 ? `. ${refusals.length - 1} more could not be attached either` : "";
  update(id, ({ reading }) => ({ reading: reading - 1, error: refusals[0] ? new Error(refusals[0] + more) : null }));
}

export function detach(id: string, gone: File[]): void {
  update(id, ({ files }) => ({ files: files.filter((file) => !gone.includes(file)), error: null }));
}
