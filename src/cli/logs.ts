import { loadChart } from "./chart.ts";
import { note, plain, printJson, STDOUT, write } from "./output.ts";
import { type ClientOptions, connect, patiently } from "./server.ts";

const POLL_MS = 1000;
const ANCHOR_LENGTH = 4096;

export async function logs(name: string, options: ClientOptions & { follow?: boolean }): Promise<void> {
  const server = connect(options);
  const chart = await loadChart(server);
  const { id } = chart.find(name);
  const read = async (): Promise<string> => (await server.get<{ output: string }>(`/workspaces/${id}/console`)).output;
  const show = (output: string): void => (options.json ? printJson({ output }) : write(STDOUT, plain(output)));

  let seen = await read();
  show(seen);
  if (seen === "" && !options.json) note(`${chart.nameOf(id)} has written nothing yet.`);
  if (options.follow) process.on("SIGINT", () => process.exit(0));
  while (options.follow) {
    await Bun.sleep(POLL_MS);
    const latest = await patiently(read);
    const added = addedSince(seen, latest);
    if (added) show(added);
    seen = latest;
  }
}

/** The server gives only the end of a long console, so two readings may start at different places. */
export function addedSince(before: string, after: string): string {
  if (after.startsWith(before)) return after.slice(before.length);
  const anchor = before.slice(-ANCHOR_LENGTH);
  const at = after.lastIndexOf(anchor);
  return at === -1 ? after : after.slice(at + anchor.length);
}
