import { MIB } from "../../src/protocol/sizes.ts";
import { confirmAction } from "../design/confirm.tsx";
import { count } from "../design/format.ts";
import { toast } from "../design/toast.tsx";
import { pathOf, textIn } from "./picking.ts";
import { below, inConfigs, listFiles, saveTexts } from "./store.ts";

const NAMED = 5;
const MAX_TEXT_BYTES = 5 * MIB;

async function requireText(file: File): Promise<string> {
  if (file.size > MAX_TEXT_BYTES) throw new Error(`"${pathOf(file)}" is larger than 5 MiB, so nothing was uploaded`);
  const text = await textIn(file);
  if (text !== null) return text;
  throw new Error(
    `"${pathOf(file)}" is not text in UTF-8 or UTF-16, so nothing was uploaded; to hand it to the agent, attach it in Chat`,
  );
}

/** Those of `paths` that the config folder holds already. */
export async function presentAmong(id: string, paths: string[]): Promise<string[]> {
  const byFolder = Map.groupBy(paths, (path) => path.split("/").slice(0, -1).join("/"));
  const found = [...byFolder].map(async ([folder, wanted]) => {
    const there = new Set((await listFiles(id, inConfigs(folder))).map(({ path }) => below(folder, path)));
    return wanted.filter((path) => there.has(path));
  });
  return (await Promise.all(found)).flat();
}

/** Saves all or none in a folder of `/configs`, and asks before it replaces any. False if the user said no. */
export async function upload(id: string, folder: string, files: File[]): Promise<boolean> {
  if (files.length === 0) throw new Error("that folder holds no file");
  const texts: Record<string, string> = {};
  for (const file of files) texts[below(folder, pathOf(file))] = await requireText(file);
  const present = await presentAmong(id, Object.keys(texts));
  const more = present.length > NAMED ? ` and ${present.length - NAMED} more` : "";
  const agreed =
    present.length === 0 ||
    (await confirmAction({
      title: `Replace ${count(present.length, "file")}?`,
      body: `The workspace has ${present.slice(0, NAMED).join(", ")}${more} already.`,
      action: "Replace",
      danger: true,
    }));
  if (!agreed) return false;
  await saveTexts(id, texts);
  toast(`Uploaded ${count(files.length, "file")}.`);
  return true;
}
