import { oneLine, print, printJson } from "./output.ts";
import { type ClientOptions, connect } from "./server.ts";

export async function open(options: ClientOptions): Promise<void> {
  const link = await connect(options).post<{ url: string; expires_at: string }>("/auth/sign-in-links");
  if (options.json) printJson(link);
  else print(oneLine(link.url));
}
