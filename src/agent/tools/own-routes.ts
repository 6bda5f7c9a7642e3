import { refusalIn } from "../server.ts";
import type { ToolContext } from "./tool.ts";

const SECONDS = 60;

/** One call of a route of this workspace: a POST if there is a body. The model decides whether to try again. */
export async function callRoute<Answer>({ job, server }: ToolContext, path: string, body?: object): Promise<Answer> {
  await job.untilLinked();
  const { response, text } = await fetch(server.address + path, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${server.token}` },
    body: JSON.stringify(body),
    signal: AbortSignal.any([job.signal, AbortSignal.timeout(SECONDS * 1000)]),
  })
    .then(async (response) => ({ response, text: await response.text() }))
    .catch(() => Promise.reject(new Error("the server did not answer")));
  if (!response.ok) throw refusalIn(text, response.status);
  return JSON.parse(text);
}
