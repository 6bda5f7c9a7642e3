import type { ComponentType, ReactNode } from "react";
import { Page } from "../design/page.tsx";
import { SecretsEditor } from "../secrets/secrets-editor.tsx";
import { useRest, viewHref } from "../state/route.ts";
import { ApiKeys } from "./api-keys.tsx";
import { Instructions } from "./instructions.tsx";
import { Models } from "./models.tsx";
import { Plugins } from "./plugins.tsx";
import { System } from "./system.tsx";
import { Templates } from "./templates.tsx";

function Secrets(): ReactNode {
  return (
    <SecretsEditor title="Global secrets" hint="Every workspace gets these, unless it has its own of the same name." />
  );
}

type Part = [id: string, label: string, body: ComponentType];

const PARTS: [Part, ...Part[]] = [
  ["models", "Models", Models],
  ["secrets", "Secrets", Secrets],
  ["instructions", "Instructions", Instructions],
  ["keys", "API keys", ApiKeys],
  ["templates", "Templates", Templates],
  ["plugins", "Plugins", Plugins],
  ["system", "System", System],
];

export function SettingsView(): ReactNode {
  const rest = useRest();
  const [shown, , Body] = PARTS.find(([id]) => id === rest) ?? PARTS[0];
  return (
    <Page title="Settings">
      <div className="settings">
        <nav aria-label="Settings">
          {PARTS.map(([id, label]) => (
            <a key={id} href={viewHref("settings", id)} aria-current={id === shown ? "page" : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <div className="sections grow">
          <Body />
        </div>
      </div>
    </Page>
  );
}
