import type { Provider, ProviderKind } from "../../src/protocol/models.ts";

export interface Service {
  /** The provider's name; empty where the user chooses one. */
  name: string;
  label: string;
  kind: ProviderKind;
  /** Given for a service that runs at an address of the user's. */
  address?: { initial: string; hint: string };
  key?: { required: boolean; hint: string };
}

const KEPT_SAFE = "It is stored encrypted, and agents never see it.";

export const OTHER: Service = {
  name: "",
  label: "Other",
  kind: "openai",
  address: {
    initial: "",
    hint: "Any OpenAI-compatible service: LM Studio, vLLM, llama.cpp, OpenRouter. It ends in /v1.",
  },
  key: { required: false, hint: "Leave it empty if the service asks for none." },
};

export const SERVICES: [Service, ...Service[]] = [
  {
    name: "anthropic",
    label: "Anthropic",
    kind: "anthropic",
    key: { required: true, hint: `Create one in the Claude Console. ${KEPT_SAFE}` },
  },
  {
    name: "openai",
    label: "OpenAI",
    kind: "openai",
    key: { required: true, hint: `Create one at platform.openai.com. ${KEPT_SAFE}` },
  },
  {
    name: "ollama",
    label: "Ollama",
    kind: "openai",
    address: {
      initial: "http://127.0.0.1:11434/v1",
      hint: "As the server reaches it. Pull a model that can call tools.",
    },
  },
  OTHER,
];

export function serviceOf(provider: Provider): Service {
  return SERVICES.find(({ name, kind }) => name === provider.name && kind === provider.kind) ?? OTHER;
}

const SOURCES = { settings: "", environment: "From the environment · ", secret: "From a secret · " };

export function whereabouts({ source, base_url }: Provider): string {
  return SOURCES[source] + base_url;
}
