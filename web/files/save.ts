const KEPT_URL_MS = 60_000;

/** Hands it to the browser as a download. Without a type of its own, so that it can never open as a page of this origin. */
export function saveAs(name: string, content: BlobPart): void {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_URL_MS);
}

export function saveJsonAs(name: string, value: unknown): void {
  saveAs(name, `${JSON.stringify(value, null, 2)}\n`);
}
