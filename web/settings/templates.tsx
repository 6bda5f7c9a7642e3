import { useMutation } from "@tanstack/react-query";
import { LayoutTemplate, Upload } from "lucide-react";
import type { ReactNode } from "react";
import { MIB } from "../../src/protocol/sizes.ts";
import type { WorkspaceTemplate } from "../../src/protocol/template.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { count } from "../design/format.ts";
import { List, Row } from "../design/list.tsx";
import { Failure, Notice } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { pathOf, pickFiles, textIn } from "../files/picking.ts";
import { refresh } from "../state/queries.ts";
import { changesList, useLiveQuery } from "../views/live-query.ts";

const MAX_MIB = 64;
const NAMED = 5;

const reread = (): Promise<void> => refresh("templates");

/** Gives the paths that were left out. */
async function importFolder(picked: File[]): Promise<string[]> {
  const name = picked[0]?.webkitRelativePath.split("/")[0];
  if (!name) throw new Error("that folder holds no file");
  if (picked.reduce((sum, { size }) => sum + size, 0) > MAX_MIB * MIB) {
    throw new Error(`That is more than ${MAX_MIB} MiB. Choose just the folder of one agent.`);
  }
  const files: Record<string, string> = Object.create(null);
  const leftOut: string[] = [];
  for (const file of picked) {
    const [path, text] = [pathOf(file).slice(name.length + 1), await textIn(file)];
    if (text === null) leftOut.push(path);
    else files[path] = text;
  }
  await ask(server.templates.import.post({ name, files }));
  await reread();
  return leftOut;
}

function TemplateRow({ template }: { template: WorkspaceTemplate }): ReactNode {
  const { id, name, description, runtime, tier, model, skill_count } = template;
  const facts = [runtime, `tier ${tier}`, model, skill_count > 0 && count(skill_count, "skill")];
  const remove = () => ask(server.templates({ template: id }).delete()).then(reread);
  const actions = (
    <RemoveButton name={name} remove={remove}>
      Workspaces that were made from it keep their files.
    </RemoveButton>
  );
  return (
    <Row
      lead={<LayoutTemplate className="faint" />}
      title={name}
      detail={facts.filter(Boolean).join(" · ")}
      actions={actions}
    >
      {description && <p className="clamp">{description}</p>}
    </Row>
  );
}

export function Templates(): ReactNode {
  const query = useLiveQuery(["templates", "settings"], () => ask(server.templates.get()), changesList("templates"));
  const add = useMutation({ mutationFn: importFolder });
  const leftOut = add.data ?? [];
  const pick = (
    <Button icon={Upload} busy={add.isPending} onClick={() => pickFiles(add.mutate, { folder: true })}>
      Import a folder
    </Button>
  );
  return (
    <Section title="Workspace templates" hint="Prompts and skills that a new agent can start from." actions={pick}>
      <Failure error={add.error} />
      {leftOut.length > 0 && (
        <Notice tone="warn">
          Imported without {count(leftOut.length, "file")} that could not be read as UTF-8 or UTF-16 text:{" "}
          {leftOut.slice(0, NAMED).join(", ")}
          {leftOut.length > NAMED && "…"}
        </Notice>
      )}
      <Loaded query={query} what="the templates">
        {(templates) =>
          templates.length === 0 ? (
            <NoRows>No templates yet. Import a folder that holds an agent's prompt and its skills.</NoRows>
          ) : (
            <List label="Templates">
              {templates.map((template) => (
                <TemplateRow key={template.id} template={template} />
              ))}
            </List>
          )
        }
      </Loaded>
    </Section>
  );
}
