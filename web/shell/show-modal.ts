/** The `ref` of a bare `<dialog>`. Closing it before it leaves the page gives the focus back to whatever opened it. */
export function showModal(dialog: HTMLDialogElement): () => void {
  dialog.showModal();
  return () => dialog.close();
}
