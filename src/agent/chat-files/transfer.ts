import { messageOf } from "../../protocol/values.ts";
import { refusalIn, type Server } from "../server.ts";

const TRANSFER_SECONDS = 60;
const RETRY_MS = 500;

/** One of the workspace's own routes. While the server is away or busy it tries again, for a minute in all. */
export async function transfer(
  { address, token }: Server,
  path: string,
  init: RequestInit & { signal: AbortSignal },
): Promise<Uint8Array> {
  const signal = AbortSignal.any([init.signal, AbortSignal.timeout(TRANSFER_SECONDS * 1000)]);
  const request = { ...init, signal, headers: { authorization: `Bearer ${token}` } };
  let cause = "the server was too slow";
  while (!signal.aborted) {
    let status = 503;
    try {
      const response = await fetch(address + path, request);
      const body = await response.bytes();
      if (response.ok) return body;
      status = response.status;
      cause = refusalIn(Buffer.from(body).toString(), status).message;
    } catch (error) {
      if (signal.aborted) break;
      cause = messageOf(error);
    }
    if (status < 500 && status !== 429) throw new Error(cause);
    await Bun.sleep(RETRY_MS);
  }
  throw new Error(`it did not get through in time: ${cause}`);
}
