import { useMutation } from "@tanstack/react-query";
import { Download, Upload } from "lucide-react";
import type { ReactNode } from "react";
import { tryJson } from "../../src/protocol/wire.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { count } from "../design/format.ts";
import { Failure, Notice } from "../design/notice.tsx";
import { Section } from "../design/page.tsx";
import { pickFiles, textIn } from "../files/picking.ts";

const routes = server.admin.memories;

async function restore([file]: File[]) {
  const entries = tryJson((file && (await textIn(file)))?.replace(/^\uFEFF/, "") ?? "");
  if (!Array.isArray(entries)) throw new Error("That is not a JSON list. Choose a file that Export made.");
  return ask(routes.import.post(entries));
}

export function MemoryBackup(): ReactNode {
  const load = useMutation({ mutationFn: restore });
  const copy = useMutation({ mutationFn: (apply: boolean) => ask(routes.backfill.post({ apply })) });
  const copyMissing = Boolean(copy.data?.missing) && (
    <Button compact onClick={() => copy.mutate(true)}>
      Copy them
    </Button>
  );
  return (
    <Section
      title="Memories"
      hint="Move every agent's memories between servers. They find their workspace by its name."
    >
      <div className="row wrap">
        <a className="button link" href="/admin/memories/export" download="memories.json">
          <Download />
          Export
        </a>
        <Button icon={Upload} busy={load.isPending} onClick={() => pickFiles(load.mutate, { accept: ".json" })}>
          Import
        </Button>
        <Button busy={copy.isPending} onClick={() => copy.mutate(false)}>
          Compare with the sidecar
        </Button>
      </div>
      <Failure error={load.error} />
      {load.data && (
        <Notice tone={load.data.errors > 0 ? "warn" : "good"}>
          Imported {load.data.imported} of {load.data.total}; {load.data.skipped} skipped,{" "}
          {count(load.data.errors, "error")}.
          {load.data.problems?.map(({ entry, error }) => (
            <p key={entry}>
              Entry {entry}: {error}
            </p>
          ))}
        </Notice>
      )}
      <Failure error={copy.error} />
      {copy.data && (
        <Notice tone={copy.data.missing > 0 ? "warn" : "good"} actions={copyMissing}>
          The sidecar lacks {copy.data.missing} of the server's {copy.data.total}.
        </Notice>
      )}
    </Section>
  );
}
