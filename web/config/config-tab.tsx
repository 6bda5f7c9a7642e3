import { type ReactNode, useMemo } from "react";
import { isObject } from "../../src/protocol/values.ts";
import { ask, server } from "../api/server.ts";
import { Notice, Reason } from "../design/notice.tsx";
import { Loaded, Section } from "../design/page.tsx";
import { FileEditor } from "../editor/file-editor.tsx";
import { inConfigs, useListing, useText } from "../files/store.ts";
import { useRead } from "../panel/reads.ts";
import { SecretsEditor } from "../secrets/secrets-editor.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { CONFIG_FILE, keysIn, namesIn } from "./config-file.ts";
import { Engine } from "./engine.tsx";
import { useOnceSeen } from "./once-seen.ts";

const DEFAULT_PROMPT = "system-prompt.md";

function PromptFile({ id, path }: { id: string; path: string }): ReactNode {
  const place = inConfigs(path);
  const hint = "Say what this agent is for, how it works and what a good answer looks like.";
  return (
    <Loaded query={useText(id, place)} what={path}>
      {(text) => <FileEditor id={id} place={place} saved={text} hint={hint} />}
    </Loaded>
  );
}

function Prompts({ id, listed, present }: { id: string; listed: string[]; present: string[] }): ReactNode {
  // The agent finds its files in any letter case.
  const used = (listed.length > 0 ? listed : [DEFAULT_PROMPT]).map((written) => {
    const path = written.replaceAll("\\", "/").replace(/^(\.\/|\/configs\/)/, "");
    return present.includes(path) ? path : (present.find((name) => name.toLowerCase() === path.toLowerCase()) ?? path);
  });
  return useOnceSeen(used).map((path) => (
    <div key={path} className="stack tight">
      <span className="faint small truncate">
        <span className="mono">{path}</span>
        {!used.includes(path) && " is no longer part of the prompt"}
      </span>
      <PromptFile id={id} path={path} />
    </div>
  ));
}

export function ConfigTab({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);
  const config = useText(id, inConfigs(CONFIG_FILE));
  const folder = useListing(id, inConfigs(""));
  const override = useRead(id, ["model"], () => ask(server.workspaces({ id }).model.get()));
  const keys = useMemo(() => keysIn(config.data), [config.data]);
  const [configured] = namesIn([keys.model, isObject(keys.runtime_config) && keys.runtime_config.model]);
  if (!workspace) return null;
  return (
    <div className="sections">
      <Section title="Prompt" hint="A change applies from its next task.">
        {!config.isPending && (
          <Loaded query={folder} what="the prompt">
            {(files) => <Prompts id={id} listed={namesIn(keys.prompt_files)} present={files.map(({ path }) => path)} />}
          </Loaded>
        )}
      </Section>
      <Section title="Model and runtime">
        <Loaded query={override} what="the model">
          {({ model }) => <Engine workspace={workspace} override={model} configured={configured} />}
        </Loaded>
        {workspace.runtime_note && (
          <Notice tone="neutral">
            <Reason text={workspace.runtime_note} />
          </Notice>
        )}
      </Section>
      <Section title={CONFIG_FILE} hint="Tools, approvals, limits and MCP servers. The server checks it when you save.">
        <Loaded query={config} what={CONFIG_FILE}>
          {(text) => <FileEditor id={id} place={inConfigs(CONFIG_FILE)} saved={text} hint="tools: [web_search]" />}
        </Loaded>
      </Section>
      <SecretsEditor id={id} title="Secrets" hint="Its own, on top of the global ones. A value is never shown again." />
    </div>
  );
}
