/** What tools leave in a folder. */
export const CLUTTER = /(^|\/)(\.git|node_modules|__pycache__|\.DS_Store|Thumbs\.db)(\/|$)/;

interface Wanted {
  folder?: boolean;
  /** One file with one of these endings, in place of any number of any kind. */
  accept?: string;
}

/** Opens the system's picker. `onFiles` is not called if the user cancels it. */
export function pickFiles(onFiles: (files: File[]) => void, { folder = false, accept = "" }: Wanted = {}): void {
  const input = Object.assign(document.createElement("input"), { type: "file", accept, multiple: !accept });
  input.webkitdirectory = folder;
  input.onchange = () => onFiles([...(input.files ?? [])].filter((file) => !CLUTTER.test(file.webkitRelativePath)));
  input.click();
}

export function pathOf(file: File): string {
  return file.webkitRelativePath || file.name;
}

export function bytesOf(file: File): Promise<ArrayBuffer> {
  return file.arrayBuffer().catch(() => {
    throw new Error(`"${file.name}" could not be read; if it is a folder, choose the files in it`);
  });
}

/** Null unless they are text in that encoding. A UTF-8 mark is kept. */
export function decoded(bytes: Uint8Array, encoding = "utf-8"): string | null {
  try {
    const text = new TextDecoder(encoding, { fatal: true, ignoreBOM: encoding === "utf-8" }).decode(bytes);
    return text.includes("\0") ? null : text;
  } catch {
    return null;
  }
}

/** UTF-8 as it is, or UTF-16 with its mark. Null for anything else, which the server could not be sent whole. */
export async function textIn(file: File): Promise<string | null> {
  const bytes = new Uint8Array(await bytesOf(file));
  return decoded(bytes, { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()]);
}
