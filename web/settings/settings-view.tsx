import type { ComponentType, ReactNode } from "react";
import { Page } from "../design/page.tsx";
import { SecretsEditor } from "../secrets/secrets-editor.tsx";
import { useRest, viewHref } from "../state/route.ts";
import { ApiKeys } from "./api-keys.tsx";
import { Instructions } from "./instructions.tsx";
import { Models } from "./models.tsx";
import { PARTS, type PartId } from "./parts.ts";
import { Plugins } from "./plugins.tsx";
import { System } from "./system.tsx";
import { Templates } from "./templates.tsx";

function Secrets(): ReactNode {
  return (
    <SecretsEditor title="Global secrets" hint="Every workspace gets these, unless it has its own of the same name." />
  );
}

const BODIES: Record<PartId, ComponentType> = {
  models: Models,
  secrets: Secrets,
  instructions: Instructions,
  keys: ApiKeys,
  templates: Templates,
  plugins: Plugins,
  system: System,
};

export function SettingsView(): ReactNode {
  const rest = useRest();
  const [shown] = PARTS.find(([id]) => id === rest) ?? PARTS[0];
  const Body = BODIES[shown];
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
