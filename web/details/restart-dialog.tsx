import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { Switch } from "../design/choice.tsx";
import { closeDialog, Dialog } from "../design/dialog.tsx";
import { Form, SelectField } from "../design/field.tsx";
import { sentence } from "../design/format.ts";
import { Failure } from "../design/notice.tsx";
import { toast } from "../design/toast.tsx";

// With a slash, which no template's name has.
const OWN_TEMPLATE = "/template";
const ITS_TEAM = "/team";
const SOURCES: [string, string][] = [
  ["", "Keep them as they are"],
  [OWN_TEMPLATE, "Apply its own template again"],
  [ITS_TEAM, "Rebuild from its team's template"],
];

export function RestartDialog({ id }: { id: string }): ReactNode {
  const [source, setSource] = useState("");
  const [reset, setReset] = useState(false);
  const templates = useQuery({ queryKey: ["restart-templates"], queryFn: () => ask(server.templates.get()) });
  const named = templates.data?.map((template): [string, string] => [template.id, `Apply ${template.name}`]) ?? [];
  const restarting = useMutation({
    mutationFn() {
      const template = source.startsWith("/") ? null : source || null;
      const files = { template, apply_template: source === OWN_TEMPLATE, rebuild_config: source === ITS_TEAM };
      return ask(server.workspaces({ id }).restart.post({ reset, ...files }));
    },
    onSuccess({ config_dir, warnings = [] }) {
      const kept = source !== "" && config_dir === "existing-volume" ? ["It has no template, so its files stay."] : [];
      toast(["It is restarting.", ...kept, ...warnings.map(sentence)].join(" "));
      closeDialog();
    },
  });
  return (
    <Dialog narrow title="Start afresh">
      <Form onSubmit={restarting.mutate}>
        <SelectField
          label="Its files"
          hint="A template replaces the files of the same name. Others stay."
          options={[...SOURCES, ...named]}
          value={source}
          onValue={setSource}
        />
        <Switch label="Make it forget its conversations" checked={reset} onValue={setReset} />
        <Failure error={restarting.error ?? templates.error} />
        <div className="dialog-foot row end">
          <Button onClick={closeDialog}>Cancel</Button>
          <Button type="submit" variant={source || reset ? "danger" : "primary"} busy={restarting.isPending}>
            Restart
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
