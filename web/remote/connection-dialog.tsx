import { useQuery } from "@tanstack/react-query";
import { LoaderCircle } from "lucide-react";
import { type ReactNode, useState } from "react";
import { TOKEN } from "../../src/protocol/connection.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { Segments } from "../design/choice.tsx";
import { confirmAction } from "../design/confirm.tsx";
import { CopyField } from "../design/copy-field.tsx";
import { closeDialog, Dialog } from "../design/dialog.tsx";
import { Notice, Reason } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { selectWorkspace } from "../state/route.ts";
import { useWorkspace } from "../workspaces/fleet.ts";
import { isServing } from "../workspaces/status.tsx";

const WAYS = [
  {
    label: "Molecule",
    text: "join_command",
    hint: "Run this where molecule is installed. Add `--exec 'your command'` to let a program of yours answer.",
  },
  {
    label: "Python",
    text: "python_snippet",
    hint: "A whole agent, with the standard library alone. Put your own work in its last line.",
  },
  {
    label: "Node.js",
    text: "node_snippet",
    hint: "A whole agent, with no packages. Put your own work where it replies.",
  },
  {
    label: "curl",
    text: "curl_register_template",
    hint: "Registers once. To stay online, the agent must then send heartbeats.",
  },
  {
    label: "MCP",
    text: "universal_mcp_snippet",
    hint: "Add this to an MCP client's settings, and it works as this member.",
  },
] as const;

type Way = (typeof WAYS)[number];

export function ConnectionDialog({ id, firstToken }: { id: string; firstToken?: string }): ReactNode {
  const workspace = useWorkspace(id);
  const [token, setToken] = useState(firstToken);
  const [way, setWay] = useState<Way>(WAYS[0]);
  const { external } = server.workspaces({ id });
  const query = useQuery({ queryKey: ["join", id], queryFn: () => ask(external.connection.get()) });
  const arrived = workspace && isServing(workspace);

  const replaceToken = (): unknown =>
    confirmAction({
      title: "Make a new token?",
      body: "The workspace's present tokens stop working, and an agent that uses one is cut off.",
      action: "Make a new token",
      run: async () => setToken((await ask(external.rotate.post())).connection.auth_token),
    });

  function open(): void {
    closeDialog();
    selectWorkspace(id);
  }

  return (
    <Dialog title={`Connect ${workspace?.name ?? "a deleted workspace"}`}>
      <div className="stack">
        <Loaded query={query} what="the commands">
          {({ connection }) => (
            <div className="stack tight">
              <Segments
                label="Way to connect"
                options={WAYS.map((one) => [one, one.label])}
                value={way}
                onValue={setWay}
              />
              <p className="faint small">
                <Reason text={way.hint} />
              </p>
              <CopyField label="the snippet" value={connection[way.text].replaceAll(TOKEN, token ?? "<token>")} />
            </div>
          )}
        </Loaded>
        {token ? (
          <div className="stack tight">
            <p>
              <strong>Its token is shown only now.</strong>{" "}
              <span className="faint">The text above holds it already.</span>
            </p>
            <CopyField label="the token" value={token} />
          </div>
        ) : (
          <div className="row">
            <p className="grow faint">Its token was shown once. If you no longer have it, replace it.</p>
            <Button compact onClick={replaceToken}>
              New token
            </Button>
          </div>
        )}
        {arrived ? (
          <Notice tone="good">Connected. The agent is online and takes messages.</Notice>
        ) : (
          <p className="row arrival" role="status">
            <LoaderCircle className="spin" />
            Waiting for the agent to connect…
          </p>
        )}
        <div className="row end">
          <Button variant={arrived ? "primary" : "plain"} onClick={open}>
            Done
          </Button>
        </div>
      </div>
    </Dialog>
  );
}
