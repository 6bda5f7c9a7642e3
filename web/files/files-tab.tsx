import { FileQuestion, FileX } from "lucide-react";
import type { ReactNode } from "react";
import { Badge } from "../design/badge.tsx";
import { Segments } from "../design/choice.tsx";
import { Empty } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { FileEditor } from "../editor/file-editor.tsx";
import { navigate, useRest } from "../state/route.ts";
import { placeHref, placeIn } from "./address.ts";
import { Bar, DeleteButton, DownloadLink } from "./bar.tsx";
import { Folder } from "./folder.tsx";
import { CONFIGS, downloadHref, isNotText, type Place, ROOTS, useText } from "./store.ts";

const ROOT_OPTIONS = ROOTS.map((root) => [root, root] as const);

function OpenFile({ id, place }: { id: string; place: Place }): ReactNode {
  const file = useText(id, place);
  const writable = place.root === CONFIGS;
  const exists = file.data !== null;
  const download = (
    <a className="button" href={downloadHref(id, `${place.root}/${place.path}`)} download>
      Download
    </a>
  );
  return (
    <>
      <Bar id={id} place={place}>
        {!exists && <Badge tone="warn">No such file</Badge>}
        {!writable && <Badge>Read-only</Badge>}
        {exists && <DownloadLink id={id} place={place} />}
        {exists && writable && <DeleteButton id={id} place={place} />}
      </Bar>
      {isNotText(file.error) && file.data === undefined ? (
        <Empty icon={FileQuestion} title="This file cannot be shown" actions={download}>
          Only text of up to 5 MiB opens here.
        </Empty>
      ) : (
        <Loaded query={file} what="the file">
          {(text) =>
            text === null && !writable ? (
              <Empty icon={FileX} title="No such file">
                It was moved or deleted. Pick a folder in the path above.
              </Empty>
            ) : (
              <FileEditor
                id={id}
                place={place}
                saved={text}
                hint={writable ? "Type here, then save." : "It is empty."}
              />
            )
          }
        </Loaded>
      )}
    </>
  );
}

export function FilesTab({ id }: { id: string }): ReactNode {
  const rest = useRest();
  const { place, dir } = placeIn(rest);
  return (
    <div className="files">
      <div className="files-roots">
        <Segments
          label="Root"
          options={ROOT_OPTIONS}
          value={place.root}
          onValue={(root) => navigate(placeHref(id, { root, path: "" }, true))}
        />
      </div>
      {dir ? <Folder key={rest} id={id} place={place} /> : <OpenFile key={rest} id={id} place={place} />}
    </div>
  );
}
