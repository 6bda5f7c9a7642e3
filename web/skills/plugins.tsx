import { type UseMutationResult, type UseQueryResult, useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { InstalledPlugin, PluginInfo } from "../../src/protocol/plugin.ts";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Form, TextField } from "../design/field.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { toast } from "../design/toast.tsx";
import { readAgain, useRead } from "../panel/reads.ts";

function useInstall(id: string): UseMutationResult<void, Error, string> {
  return useMutation({
    async mutationFn(source: string) {
      const { plugin } = await ask(server.workspaces({ id }).plugins.post({ source }));
      await readAgain(id);
      toast(`Installed ${plugin}.`);
    },
  });
}

function Installed({ id, plugin }: { id: string; plugin: InstalledPlugin }): ReactNode {
  const { name, version, description, supported_on_runtime } = plugin;
  const remove = (): Promise<void> =>
    ask(server.workspaces({ id }).plugins({ name }).delete()).then(() => readAgain(id));
  const marks = (
    <>
      <span className="faint small truncate">{version}</span>
      {!supported_on_runtime && <Badge tone="warn">Not for this runtime</Badge>}
    </>
  );
  const actions = (
    <RemoveButton verb="Remove" name={name} remove={remove}>
      The skills, rules and hooks that it brought go with it, and any edits to them.
    </RemoveButton>
  );
  return <Row title={name} marks={marks} detail={description} actions={actions} />;
}

function Offered({ id, plugin, update }: { id: string; plugin: PluginInfo; update: boolean }): ReactNode {
  const { name, version, description } = plugin;
  const installing = useInstall(id);
  const verb = update ? "Replace" : "Install";
  const actions = (
    <Button compact busy={installing.isPending} aria-label={`${verb} ${name}`} onClick={() => installing.mutate(name)}>
      {verb}
    </Button>
  );
  return (
    <Row
      title={name}
      marks={<span className="faint small truncate">{version}</span>}
      detail={description}
      actions={actions}
    >
      <Failure error={installing.error} />
    </Row>
  );
}

function FromSource({ id }: { id: string }): ReactNode {
  const [source, setSource] = useState("");
  const installing = useInstall(id);
  const install = (text: string): void => installing.mutate(text, { onSuccess: () => setSource("") });
  const unpinned = /^(github:\S+) is not pinned/.exec(installing.error?.message ?? "")?.[1];
  return (
    <Form onSubmit={() => install(source.trim())}>
      <div className="row with-button">
        <TextField
          label="Source"
          required
          placeholder="https://github.com/owner/repo"
          hint="Its rules enter the prompt, and its hooks can run code."
          error={installing.error}
          value={source}
          onValue={(text) => {
            setSource(text);
            if (installing.isError) installing.reset();
          }}
        />
        <Button type="submit" busy={installing.isPending}>
          Install
        </Button>
      </div>
      {unpinned && (
        <Button compact className="self-start" onClick={() => install(`${unpinned}#HEAD`)}>
          Install its default branch as it is now
        </Button>
      )}
    </Form>
  );
}

export function Plugins({ id, installed }: { id: string; installed: UseQueryResult<InstalledPlugin[]> }): ReactNode {
  const registry = useRead(id, ["registry"], () => ask(server.workspaces({ id }).plugins.available.get()));
  const versions = new Map(installed.data?.map(({ name, version }) => [name, version]));
  const offered = registry.data?.filter(({ name, version }) => versions.get(name) !== version) ?? [];
  return (
    <>
      <Section title="Plugins" hint="Packs of rules, skills and hooks. It gets them without a restart.">
        <Loaded query={installed} what="the plugins">
          {(plugins) =>
            plugins.length === 0 ? (
              <NoRows>No plugins yet. Add one below.</NoRows>
            ) : (
              <List label="Installed plugins">
                {plugins.map((plugin) => (
                  <Installed key={plugin.name} id={id} plugin={plugin} />
                ))}
              </List>
            )
          }
        </Loaded>
      </Section>
      <Section title="Add a plugin" hint="From GitHub, or from the server's plugins folder.">
        <Failure error={registry.error} retry={registry.refetch} />
        {installed.data && offered.length > 0 && (
          <List label="Plugins on the server">
            {offered.map((plugin) => (
              <Offered key={plugin.name} id={id} plugin={plugin} update={versions.has(plugin.name)} />
            ))}
          </List>
        )}
        <FromSource id={id} />
      </Section>
    </>
  );
}
