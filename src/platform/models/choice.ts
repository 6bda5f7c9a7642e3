import { fullName, lookUp, splitModel } from "../../protocol/model-names.ts";
import type { ModelChoice, ModelSettings, Provider, ResolvedModel } from "../../protocol/models.ts";
import { truncate } from "../../protocol/values.ts";

type Connected = Pick<Provider, "name" | "kind">;

/**
 * The note is empty when the wanted model serves. Otherwise it says what does, or what to do: to a `hosted` org,
 * only what its admins can.
 */
export function chooseModel(
  wanted: string,
  providers: Connected[],
  settings: ModelSettings,
  { hosted = false } = {},
): ModelChoice {
  const remedy = (onTheMachine: string): string =>
    `Press "Connect a model" in the canvas${hosted ? "" : ` (molecule open), or ${onTheMachine}`}.`;
  const [first] = providers;
  if (!first) {
    const start = "start the server with ANTHROPIC_API_KEY, OPENAI_API_KEY or OLLAMA_HOST, and MOLECULE_DEFAULT_MODEL";
    return { model: null, note: `No model provider is connected. ${remedy(start)}` };
  }

  /** The model, or why there is none. */
  function resolve(written: string, soleProvider?: string): ResolvedModel | string {
    if (written === "") return "no model is set";
    const split =
      splitModel(lookUp(settings.aliases, written) ?? written) ??
      (soleProvider && { provider: soleProvider, name: written });
    const quoted = JSON.stringify(truncate(written, 100));
    if (!split) return `${quoted} is neither an alias nor of the form provider:model`;
    const kind = providers.find(({ name }) => name === split.provider)?.kind;
    if (!kind) return `the provider of ${quoted} is not connected`;
    return { ...split, kind, context_window: lookUp(settings.context_windows, fullName(split)) ?? null };
  }

  const own = resolve(wanted.trim());
  if (typeof own !== "string") return { model: own, note: "" };
  const fallback = resolve(settings.default_model, providers.length === 1 ? first.name : undefined);
  if (typeof fallback !== "string") {
    return { model: fallback, note: `The default model ${fullName(fallback)} serves, because ${own}.` };
  }
  const why = settings.default_model ? `as the default, ${fallback}` : "there is no default model";
  const set = `set MOLECULE_DEFAULT_MODEL to ${first.name}:<model>`;
  return { model: null, note: `No model can serve: ${own}, and ${why}. ${remedy(set)}` };
}

const OTHER_VARIABLES: Record<string, string> = { CLAUDE_CODE_OAUTH_TOKEN: "anthropic", OLLAMA_HOST: "ollama" };

/** Whether one of the providers is the service that a variable such as `OPENROUTER_API_KEY` is meant for. */
export function standsInFor(variable: string, providers: Provider[]): boolean {
  const service = lookUp(OTHER_VARIABLES, variable) ?? /^(\w+)_(API_KEY|AUTH_TOKEN|BASE_URL)$/.exec(variable)?.[1];
  const wanted = service?.toLowerCase();
  return providers.some(
    ({ name, kind, has_key }) => name.replace(/[.-]/g, "_") === wanted || (has_key && kind === wanted),
  );
}
