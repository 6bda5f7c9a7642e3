import { readBytes } from "../../infra/http/body.ts";
import type { ProviderTest } from "../../protocol/models.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import { endpoint } from "./addresses.ts";
import type { Connection } from "./connection.ts";
import { describeStatus, describeUnreachable, errorText, ownWords, redactor } from "./failures.ts";
import { FORMATS } from "./formats.ts";

const TIMEOUT_SECONDS = 15;
const MAX_PAGES = 100;
const MAX_PAGE_BYTES = 16 * MIB;

/** Asks the provider for its models, which tries its address and key and costs nothing. */
export async function probe(provider: Connection): Promise<ProviderTest> {
  const format = FORMATS[provider.kind];
  const redact = redactor([provider.key]);
  const failed = (error: string): ProviderTest => ({ ok: false, models: [], error: redact(error) });
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  const models = new Set<string>();
  let after: string | undefined;

  try {
    for (let page = 0; page < MAX_PAGES; page++) {
      const url = endpoint(provider, "models");
      for (const [name, value] of Object.entries(format.listQuery(after))) url.searchParams.set(name, value);
      const response = await (provider.send ?? fetch)(url, {
        headers: format.headers(provider.key),
        signal,
        redirect: "manual",
      });
      if (!response.ok) return failed(describeStatus(provider, response, ownWords(await errorText(response), redact)));

      const list = readList(tryJson(new TextDecoder().decode(await readBytes(response, MAX_PAGE_BYTES))));
      if (!list) return failed(`${url.origin}${url.pathname} is not a list of models; check the base URL`);
      const known = models.size;
      for (const id of list.ids) models.add(id);
      if (!list.more || models.size === known) break;
      after = list.ids.at(-1);
    }
  } catch (error) {
    const cause = signal.aborted ? `no answer within ${TIMEOUT_SECONDS} s` : error;
    return failed(describeUnreachable(provider, cause));
  }
  return { ok: true, models: [...models] };
}

/** Some providers send a bare array, and an Ollama without models sends `data: null`. */
function readList(body: unknown): { ids: string[]; more: boolean } | null {
  const entries = isObject(body) ? body.data : body;
  if (!Array.isArray(entries)) return isObject(body) && entries === null ? { ids: [], more: false } : null;
  const ids = entries.flatMap((entry) => (typeof entry?.id === "string" ? [entry.id] : []));
  return { ids, more: isObject(body) && body.has_more === true };
}
