import { type Environment, environmentReader } from "../../infra/environment.ts";
import { PROVIDER_KINDS, type ProviderKind } from "../../protocol/models.ts";
import { BASE_URL_RULE, parseBaseUrl, parseOllamaHost, SERVICE_URL } from "./addresses.ts";
import type { Connection } from "./connection.ts";
import { KEY_RULE, parseApiKey } from "./connection.ts";

/** The variable, and the secret, that holds the key of the provider named after its kind. */
export function keyVariable(kind: ProviderKind): string {
  return `${kind.toUpperCase()}_API_KEY`;
}

/** Throws a `UsageError` that names the variable. */
export function providersFromEnvironment(env: Environment): Connection[] {
  const read = environmentReader(env);
  const source = "environment";
  const found = PROVIDER_KINDS.flatMap((kind): Connection[] => {
    const key = read.parsed(keyVariable(kind), KEY_RULE, parseApiKey);
    const url = read.parsed(`${kind.toUpperCase()}_BASE_URL`, BASE_URL_RULE, parseBaseUrl);
    return key || url ? [{ name: kind, kind, base_url: url ?? SERVICE_URL[kind], key, source }] : [];
  });
  const ollama = read.parsed("OLLAMA_HOST", "an address such as 127.0.0.1:11434", parseOllamaHost);
  return ollama ? [...found, { name: "ollama", kind: "openai", base_url: ollama, key: null, source }] : found;
}
