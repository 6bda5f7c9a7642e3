import { useMutation } from "@tanstack/react-query";
import { ExternalLink, FileDown, FileText, LoaderCircle, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Attachment } from "../../src/protocol/activity.ts";
import { HELD_FILE } from "../../src/protocol/wire.ts";
import { refusal, unreachable } from "../api/request.ts";
import { server } from "../api/server.ts";
import { IconButton } from "../design/button.tsx";
import { sizeOf } from "../design/format.ts";
import { Reason } from "../design/notice.tsx";
import { saveAs } from "../files/save.ts";
import { downloadHref } from "../files/store.ts";

const HELD = new RegExp(`^${HELD_FILE}([\\da-f-]{36})/([\\da-f-]{36})$`, "i");
const PICTURE = /^image\/(png|jpeg|gif|webp|avif)$/;

/** Where this server has the file. The address is the agent's word, so nothing of it becomes a path unchecked. */
function hrefOf(workspaceId: string, uri: string): string | undefined {
  const [, id, file_id] = HELD.exec(uri) ?? [];
  if (id && file_id) return server.workspaces({ id })["pending-uploads"]({ file_id }).content["~path"];
  const path = /^(?:workspace:|file:\/\/)?(\/(?:workspace|configs|home|plugins)\/.+)/.exec(uri)?.[1];
  return path && downloadHref(workspaceId, path);
}

/** Fetched, not followed, so that the reason shows when the file is gone. */
async function download(href: string, name: string): Promise<void> {
  const response = await fetch(href).catch(() => Promise.reject(unreachable()));
  if (response.status === 404) throw new Error("the server no longer has this file; ask for it again");
  if (!response.ok) throw refusal(response.status, await response.json().catch(() => null));
  saveAs(name, await response.blob());
}

function Label({ name, size }: { name: string; size?: number }): ReactNode {
  return (
    <>
      <span className="truncate" title={name}>
        {name}
      </span>
      {size !== undefined && <span className="faint figure">{sizeOf(size)}</span>}
    </>
  );
}

function Served({ href, file: { name, size, mimeType = "" } }: { href: string; file: Attachment }): ReactNode {
  const [previews, setPreviews] = useState(PICTURE.test(mimeType));
  const saving = useMutation({ mutationFn: () => download(href, name) });
  return (
    <>
      {previews && <img src={href} alt="" loading="lazy" onError={() => setPreviews(false)} />}
      <button type="button" className="row attachment" onClick={() => saving.mutate()}>
        {saving.isPending ? <LoaderCircle className="spin" /> : <FileDown />}
        <span className="unseen">Download</span>
        <Label name={name} size={size} />
      </button>
      {saving.error && (
        <p className="refusal small" role="alert">
          <Reason text={saving.error.message} />
        </p>
      )}
    </>
  );
}

function Cited({ id, file }: { id: string; file: Attachment }): ReactNode {
  const href = hrefOf(id, file.uri);
  if (href) return <Served href={href} file={file} />;
  return /^https?:\/\//i.test(file.uri) ? (
    <a className="row attachment" href={file.uri} target="_blank" rel="noreferrer">
      <ExternalLink />
      <Label name={file.name} size={file.size} />
    </a>
  ) : (
    <span className="row attachment">
      <FileText />
      <Label name={`${file.name} (at ${file.uri})`} />
    </span>
  );
}

/** The files of a message to or from the workspace `id`. */
export function Attachments({ id, files }: { id: string; files: Attachment[] | undefined }): ReactNode {
  if (!files) return null;
  return (
    <ul className="attachments" aria-label="Attachments">
      {files.map((file) => (
        <li key={file.uri}>
          <Cited id={id} file={file} />
        </li>
      ))}
    </ul>
  );
}

export function Staged({ files, remove }: { files: File[]; remove(file: File): void }): ReactNode {
  if (files.length === 0) return null;
  return (
    <ul className="attachments" aria-label="Files to send">
      {files.map((file) => (
        <li key={`${file.name} ${files.indexOf(file)}`} className="row attachment">
          <FileText />
          <Label name={file.name} size={file.size} />
          <IconButton compact icon={X} label={`Remove ${file.name}`} onClick={() => remove(file)} />
        </li>
      ))}
    </ul>
  );
}
