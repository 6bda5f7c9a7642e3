import { useMutation } from "@tanstack/react-query";
import { FolderUp, Pencil, Plus } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import type { InstalledPlugin } from "../../src/protocol/plugin.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { changeConfig } from "../config/change-config.ts";
import { CONFIG_FILE, keysIn, namesIn, withSkill } from "../config/config-file.ts";
import { Badge } from "../design/badge.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { Switch } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { placeHref } from "../files/address.ts";
import { pathOf, pickFiles } from "../files/picking.ts";
import { deletePath, inConfigs, useListing, useText } from "../files/store.ts";
import { upload } from "../files/upload.ts";
import { readAgain } from "../panel/reads.ts";
import { navigate } from "../state/route.ts";
import { type KnownSkill, knownSkills } from "./known-skills.ts";
import { NewSkillDialog } from "./new-skill.tsx";

function Skill({ id, skill }: { id: string; skill: KnownSkill }): ReactNode {
  const { name, description, path, listed, plugin } = skill;
  const list = (on: boolean): Promise<void> => changeConfig(id, (text) => withSkill(text, skill.id, on));
  const switching = useMutation({ mutationFn: list });

  const folder = path?.slice(0, path.lastIndexOf("/"));

  async function remove(): Promise<void> {
    await list(false);
    if (folder) await deletePath(id, folder);
    await readAgain(id);
  }

  const own = !plugin && (listed || path);
  const missing = own && !path;
  const marks = (
    <>
      {plugin && <Badge>Plugin</Badge>}
      {missing && <Badge tone="warn">No SKILL.md</Badge>}
      {own && !listed && <Badge>Off</Badge>}
    </>
  );
  const edit = (): void => navigate(placeHref(id, inConfigs(path ?? `skills/${skill.id}/SKILL.md`), false));
  const actions = (
    <>
      {own && (
        <Switch
          bare
          label={`Use ${name}`}
          checked={switching.isPending ? switching.variables : listed}
          onValue={switching.mutate}
        />
      )}
      {(own || path) && <IconButton compact icon={Pencil} label={`Edit ${name}`} onClick={edit} />}
      {own && (
        <RemoveButton verb="Remove" name={name} remove={remove}>
          It is taken off the list{folder && `, and the folder ${folder} is deleted for good`}.
        </RemoveButton>
      )}
    </>
  );
  const detail = description || (plugin && `From ${plugin}`);
  return (
    <Row
      title={name}
      marks={marks}
      detail={
        detail && (
          <span className="clamp" title={detail}>
            {detail}
          </span>
        )
      }
      actions={actions}
    >
      <Failure error={switching.error} />
    </Row>
  );
}

async function uploadSkill(id: string, files: File[]): Promise<void> {
  const [skill] = files.flatMap((file) => /^([^/]+)\/skill\.md$/i.exec(pathOf(file))?.[1] ?? []);
  if (!skill) throw new Error("that folder has no SKILL.md at its top; choose the skill's own folder");
  if (await upload(id, "skills", files)) await changeConfig(id, (text) => withSkill(text, skill, true));
}

export function Skills({ workspace, plugins }: { workspace: Workspace; plugins: InstalledPlugin[] }): ReactNode {
  const { id, agent_card: card } = workspace;
  const config = useText(id, inConfigs(CONFIG_FILE));
  const folder = useListing(id, inConfigs("skills"), 2);
  const listed = useMemo(() => namesIn(keysIn(config.data).skills), [config.data]);
  const uploading = useMutation({ mutationFn: (files: File[]) => uploadSkill(id, files) });
  const actions = (
    <>
      <Button
        compact
        icon={FolderUp}
        busy={uploading.isPending}
        onClick={() => pickFiles(uploading.mutate, { folder: true })}
      >
        Upload
      </Button>
      <Button compact icon={Plus} onClick={() => openDialog(<NewSkillDialog id={id} />)}>
        New skill
      </Button>
    </>
  );
  return (
    <Section title="Skills" hint="Know-how that goes into its prompt." actions={actions}>
      <Failure error={uploading.error} />
      <Failure error={config.error} retry={config.refetch} />
      <Loaded query={{ ...folder, data: config.isPending ? undefined : folder.data }} what="the skills">
        {(files) => {
          const skills = knownSkills({ listed, paths: files.map(({ path }) => path), plugins, card });
          if (skills.length === 0)
            return <NoRows>No skills yet. Write one, or upload a folder with a SKILL.md.</NoRows>;
          return (
            <List label="Skills">
              {skills.map((skill) => (
                <Skill key={skill.id} id={id} skill={skill} />
              ))}
            </List>
          );
        }}
      </Loaded>
    </Section>
  );
}
