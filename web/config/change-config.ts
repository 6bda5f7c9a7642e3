import { inConfigs, readText, saveText } from "../files/store.ts";
import { CONFIG_FILE } from "./config-file.ts";

let latest: Promise<unknown> = Promise.resolve();

/** Changes `config.yaml` as the server has it now. One at a time, so that two quick changes both count. */
export function changeConfig(id: string, change: (text: string) => string): Promise<void> {
  const done = latest.then(async () => {
    const before = (await readText(id, inConfigs(CONFIG_FILE))) ?? "";
    const after = change(before);
    if (after !== before) await saveText(id, CONFIG_FILE, after);
  });
  latest = done.catch(() => {});
  return done;
}
