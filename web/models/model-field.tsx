import { useQuery } from "@tanstack/react-query";
import { type ComponentProps, type ReactNode, useId, useState } from "react";
import { ask } from "../api/server.ts";
import { TextField } from "../design/field.tsx";
import { providerRoutes, useModelSetup } from "./queries.ts";

async function modelsOf(provider: string): Promise<string[]> {
  return (await ask(providerRoutes(provider).test.post())).models.map((model) => `${provider}:${model}`);
}

/** Suggests the aliases and the providers' models. Those are asked for only once the user turns to the field. */
export function ModelField(props: Omit<ComponentProps<typeof TextField>, "label">): ReactNode {
  const [wanted, setWanted] = useState(false);
  const list = useId();
  const setup = useModelSetup();
  const providers = setup?.providers.map(({ name }) => name) ?? [];
  const { data = [] } = useQuery({
    queryKey: ["model-names", ...providers],
    queryFn: async () => (await Promise.all(providers.map(modelsOf))).flat(),
    enabled: wanted,
  });
  return (
    <>
      <TextField label="Model" list={list} onFocus={() => setWanted(true)} {...props} />
      <datalist id={list}>
        {[...new Set([...Object.keys(setup?.settings.aliases ?? {}), ...data])].map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
    </>
  );
}
