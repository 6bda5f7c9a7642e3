import { Puzzle } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ask, server } from "../api/server.ts";
import { Filter } from "../design/choice.tsx";
import { List, Row } from "../design/list.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { Allowlist } from "../skills/allowlist.tsx";
import { unlessUnsaved } from "../state/unsaved.ts";
import { useLiveQuery } from "../views/live-query.ts";
import { useWorkspaceOptions } from "../views/names.tsx";

export function Plugins(): ReactNode {
  const roots = useWorkspaceOptions({ rootsOnly: true });
  const [chosen, choose] = useState("");
  const [id] = roots.find(([root]) => root === chosen) ?? roots[0] ?? [];
  const registry = useLiveQuery(["plugin-registry"], () => ask(server.plugins.get()));
  return (
    <>
      <Section
        title="Allowlist"
        hint="What a top-level workspace and everyone below it may install."
        actions={
          id && (
            <Filter
              label="Top-level workspace"
              value={id}
              options={roots}
              onValue={(root) => unlessUnsaved(() => choose(root))}
            />
          )
        }
      >
        {id ? <Allowlist key={id} id={id} /> : <NoRows>Add an agent on the chart first.</NoRows>}
      </Section>
      <Section title="This server's registry" hint="Install one from a workspace's Skills tab.">
        <Loaded query={registry} what="the registry">
          {(plugins) =>
            plugins.length === 0 ? (
              <NoRows>The registry is empty. The Skills tab can also install a plugin from GitHub.</NoRows>
            ) : (
              <List label="Plugins">
                {plugins.map(({ name, description }) => (
                  <Row key={name} lead={<Puzzle className="faint" />} title={name} detail={description} />
                ))}
              </List>
            )
          }
        </Loaded>
      </Section>
    </>
  );
}
