import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { CODING_AGENTS } from "../../src/protocol/coding-agents.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { SelectField, TextField } from "../design/field.tsx";
import { Notice } from "../design/notice.tsx";
import { RestartOffer, useRestartOffer } from "../details/restart-offer.tsx";
import { useLiveDraft } from "../editor/draft.ts";
import { DraftForm } from "../editor/draft-form.tsx";
import { ModelField } from "../models/model-field.tsx";
import { useModelSetup } from "../models/queries.ts";
import { readAgain } from "../panel/reads.ts";
import { changeConfig } from "./change-config.ts";
import { keysIn, rewritten } from "./config-file.ts";

const RUNTIMES: [string, string][] = [
  ["builtin", "Built in"],
  ...[...CODING_AGENTS.keys()].map((name): [string, string] => [name, name]),
  ["acp", "Another coding agent (acp)"],
  ["command", "A command"],
  ["external", "Remote: you run it"],
  ["", "Another, by name…"],
];

const TIERS: [string, string][] = [
  ["1", "1: read-only, 1 CPU"],
  ["2", "2: standard, 1 CPU"],
  ["3", "3: 2 CPUs, may be privileged"],
  ["4", "4: 4 CPUs, may reach the host"],
];

function LeftBehind({ id, runtime }: { id: string; runtime: string }): ReactNode {
  const { data } = useQuery({
    queryKey: ["plugin-compatibility", id, runtime],
    queryFn: () => ask(server.workspaces({ id }).plugins.compatibility.get({ query: { runtime } })),
  });
  if (!data || data.all_compatible) return null;
  const names = data.incompatible.map(({ name }) => name).join(", ");
  return (
    <Notice tone="warn">
      These plugins are not made for {runtime}, and would not be loaded: {names}.
    </Notice>
  );
}

/** The next save of `config.yaml` would otherwise bring the old runtime back. */
function withRuntime(text: string, runtime: string): string {
  const stated = keysIn(text).runtime;
  return stated && stated !== runtime ? rewritten(text, (document) => document.set("runtime", runtime)) : text;
}

interface Props {
  workspace: Workspace;
  override: string;
  /** The model that `config.yaml` names, if any. */
  configured: string | undefined;
}

export function Engine({
  workspace: { id, runtime, effective_runtime, tier },
  override,
  configured,
}: Props): ReactNode {
  const draft = useLiveDraft(`engine ${id}`, { model: override, runtime, tier: String(tier) });
  const [byName, setByName] = useState(false);
  const [offered, offerRestart] = useRestartOffer(id);
  const fallback = useModelSetup()?.model;
  const named = (byName && draft.dirty) || !RUNTIMES.some(([name]) => name && name === draft.values.runtime);

  async function save(changed: typeof draft.changed): Promise<void> {
    const workspace = server.workspaces({ id });
    const runtime = changed.runtime?.trim();
    if (changed.model !== undefined) await ask(workspace.model.put({ model: changed.model.trim() }));
    if (runtime !== undefined || changed.tier) {
      await ask(workspace.patch({ runtime, tier: changed.tier ? Number(changed.tier) : undefined }));
      if (runtime || effective_runtime !== "external") offerRestart();
    }
    if (runtime) await changeConfig(id, (text) => withRuntime(text, runtime));
    await readAgain(id);
  }

  return (
    <>
      <DraftForm draft={draft} save={save} named={{ model: /model/, runtime: /runtime/, tier: /tier/ }}>
        {(control) => (
          <>
            <ModelField
              placeholder={configured ?? (fallback || "provider:model")}
              hint={`Leave it empty for ${configured ? "the model in config.yaml" : "the default model"}.`}
              {...control("model")}
            />
            <div className="fields">
              <SelectField
                label="Runtime"
                options={RUNTIMES}
                value={named ? "" : draft.values.runtime}
                onValue={(name) => {
                  setByName(name === "");
                  control("runtime").onValue(name);
                }}
              />
              <SelectField label="Tier" options={TIERS} {...control("tier")} />
            </div>
            {named && <TextField label="Name of the runtime" required {...control("runtime")} />}
            {!named && draft.changed.runtime && <LeftBehind id={id} runtime={draft.changed.runtime} />}
          </>
        )}
      </DraftForm>
      {offered && <RestartOffer id={id}>A new runtime or tier applies at the next restart.</RestartOffer>}
    </>
  );
}
