import type { ReactNode } from "react";
import { stringify } from "yaml";
import { changeConfig } from "../config/change-config.ts";
import { withSkill } from "../config/config-file.ts";
import { TextArea, TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { inConfigs, listFiles, saveText } from "../files/store.ts";
import { readAgain } from "../panel/reads.ts";

export function NewSkillDialog({ id }: { id: string }): ReactNode {
  const draft = useDraft({
    initial: { name: "", description: "", instructions: "" },
    named: { name: /^the name/ },
    async save({ name, description, instructions }) {
      const words = name.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu);
      if (!words) throw new Error("the name needs a letter or a digit");
      const skill = words.join("-");
      const present = await listFiles(id, inConfigs("skills"));
      if (present.some(({ path }) => path.toLowerCase() === skill)) throw new Error(`the name ${skill} is taken`);
      const about = stringify({ name: name.trim(), description: description.trim() }, { lineWidth: 0 });
      await saveText(id, `skills/${skill}/SKILL.md`, `---\n${about}---\n${instructions.trim()}\n`);
      await changeConfig(id, (text) => withSkill(text, skill, true));
      await readAgain(id);
    },
  });
  return (
    <FormDialog title="New skill" action="Create skill" draft={draft}>
      <TextField label="Name" required maxLength={64} placeholder="Code review" {...draft.bind("name")} />
      <TextField label="When to use it" placeholder="When asked to review a change" {...draft.bind("description")} />
      <TextArea label="Instructions" required rows={8} {...draft.bind("instructions")} />
    </FormDialog>
  );
}
