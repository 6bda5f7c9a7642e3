import { Puzzle } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { Filter } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { TextArea } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { refresh, useLiveQuery } from "../views/live-query.ts";
import { useWorkspaceOptions } from "../views/names.tsx";

function AllowlistDialog({ id, allowed }: { id: string; allowed: string[] }): ReactNode {
  const draft = useDraft({
    initial: { names: allowed.join("\n") },
    named: { names: /plugin/ },
    async save({ names }) {
      const plugins = names.split(/[\s,]+/).filter(Boolean);
      await ask(server.orgs({ id }).plugins.allowlist.put({ plugins, enabled_by: "canvas" }));
      await refresh("allowlist", id);
    },
  });
  return (
    <FormDialog title="Allowed plugins" action="Save" draft={draft}>
      <TextArea
        label="Names"
        data-first
        rows={8}
        spellCheck={false}
        hint="One on each line. An empty list allows every plugin."
        {...draft.bind("names")}
      />
    </FormDialog>
  );
}

function Allowlist({ id }: { id: string }): ReactNode {
  const query = useLiveQuery(["allowlist", id], () => ask(server.orgs({ id }).plugins.allowlist.get()));
  return (
    <Loaded query={query} what="the list">
      {({ plugins }) => {
        const allowed = plugins.map(({ plugin_name }) => plugin_name);
        return (
          <div className="row box">
            <p className="grow prose">
              {allowed.length > 0 ? `Only ${allowed.join(", ")}` : "Every plugin is allowed."}
            </p>
            <Button compact onClick={() => openDialog(<AllowlistDialog id={id} allowed={allowed} />)}>
              Edit the list
            </Button>
          </div>
        );
      }}
    </Loaded>
  );
}

export function Plugins(): ReactNode {
  const roots = useWorkspaceOptions({ rootsOnly: true });
  const [chosen, choose] = useState("");
  const [id] = roots.find(([root]) => root === chosen) ?? roots[0] ?? [];
  const registry = useLiveQuery(["plugin-registry"], () => ask(server.plugins.get()));
  return (
    <>
      <Section
        title="Allowed plugins"
        hint="What a top-level workspace and everyone below it may install."
        actions={id && <Filter label="Top-level workspace" value={id} options={roots} onValue={choose} />}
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
