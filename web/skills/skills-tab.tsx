import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { Section } from "../design/page.tsx";
import { useRead } from "../panel/reads.ts";
import { useWorkspace } from "../workspaces/fleet.ts";
import { Allowlist } from "./allowlist.tsx";
import { Plugins } from "./plugins.tsx";
import { Skills } from "./skills.tsx";

export function SkillsTab({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);
  const installed = useRead(id, ["plugins"], () => ask(server.workspaces({ id }).plugins.get()));
  if (!workspace) return null;
  return (
    <div className="sections">
      <Skills workspace={workspace} plugins={installed.data ?? []} />
      <Plugins id={id} installed={installed} />
      {workspace.parent_id === null && (
        <Section title="Allowlist" hint="Limits what it and everyone below it may install.">
          <Allowlist id={id} />
        </Section>
      )}
    </div>
  );
}
