import { useMutation } from "@tanstack/react-query";
import { FilePlus, FileText, Folder as FolderIcon, FolderOpen, FolderUp, RefreshCw, Upload } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Badge } from "../design/badge.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { sizeOf } from "../design/format.ts";
import { Empty, Failure } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { placeHref } from "./address.ts";
import { Bar, DeleteButton, DownloadLink } from "./bar.tsx";
import { useFileDrop } from "./drop.ts";
import { NewFileDialog } from "./new-file.tsx";
import { pickFiles } from "./picking.ts";
import { below, CONFIGS, type Listed, type Place, useListing } from "./store.ts";
import { upload } from "./upload.ts";

const ROWS_AT_ONCE = 200;
const BY_NAME = new Intl.Collator(undefined, { numeric: true });
const ONLY_IN_A_CONTAINER = "Only an agent in a container has files here.";
const WHEN_EMPTY: Record<string, string> = {
  [CONFIGS]: "Make a file, or drop some here. The agent gets them without a restart.",
  "/workspace": "What the agent writes, and what you attach in Chat, appears here.",
};

interface Props {
  id: string;
  place: Place;
}

function Entries({ id, place: { root, path }, entries }: Props & { entries: Listed[] }): ReactNode {
  const [shown, setShown] = useState(ROWS_AT_ONCE);
  const sorted = entries.toSorted((a, b) => Number(b.dir) - Number(a.dir) || BY_NAME.compare(a.path, b.path));
  return (
    <div className="files-list">
      <ul aria-label="Files">
        {sorted.slice(0, shown).map(({ path: name, size, dir }) => {
          const place = { root, path: below(path, name) };
          return (
            <li key={name}>
              <a className="row grow" href={placeHref(id, place, dir)} title={name}>
                {dir ? <FolderIcon className="folder" /> : <FileText />}
                <span className="truncate">{name}</span>
              </a>
              {!dir && <span className="faint small figure">{sizeOf(size)}</span>}
              {!dir && <DownloadLink id={id} place={place} />}
              {root === CONFIGS && <DeleteButton id={id} place={place} dir={dir} />}
            </li>
          );
        })}
      </ul>
      {shown < sorted.length && (
        <Button variant="quiet" onClick={() => setShown(shown * 4)}>
          Show more of the {sorted.length.toLocaleString("en")}
        </Button>
      )}
    </div>
  );
}

export function Folder({ id, place }: Props): ReactNode {
  const listing = useListing(id, place);
  const writable = place.root === CONFIGS;
  const uploading = useMutation({
    async mutationFn(files: File[]) {
      if (!writable) throw new Error(`only ${CONFIGS} takes uploads; to put a file in /workspace, attach it in Chat`);
      await upload(id, place.path, files);
    },
  });
  const drop = useFileDrop(writable ? "Drop to upload" : "This folder is read-only", uploading.mutate);
  return (
    <div className="files" {...drop}>
      <Bar id={id} place={place}>
        {writable ? (
          <>
            <IconButton
              icon={FilePlus}
              label="New file"
              onClick={() => openDialog(<NewFileDialog id={id} folder={place.path} />)}
            />
            <IconButton
              icon={Upload}
              label="Upload files"
              busy={uploading.isPending}
              onClick={() => pickFiles(uploading.mutate)}
            />
            <IconButton
              icon={FolderUp}
              label="Upload a folder"
              onClick={() => pickFiles(uploading.mutate, { folder: true })}
            />
          </>
        ) : (
          <Badge>Read-only</Badge>
        )}
        <IconButton icon={RefreshCw} label="Read the folder again" onClick={() => listing.refetch()} />
      </Bar>
      <Failure error={uploading.error} />
      <Loaded query={listing} what="the folder">
        {(entries) =>
          entries.length > 0 ? (
            <Entries id={id} place={place} entries={entries} />
          ) : (
            <Empty icon={FolderOpen} title="This folder is empty">
              {WHEN_EMPTY[place.root] ?? ONLY_IN_A_CONTAINER}
            </Empty>
          )
        }
      </Loaded>
      {place.root === "/workspace" && listing.data && (
        <p className="files-note faint small">
          To add a file here, attach it in Chat. To change one, use the Terminal.
        </p>
      )}
    </div>
  );
}
