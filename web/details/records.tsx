import type { ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { List, OpeningRow } from "../design/list.tsx";
import { Loaded, Section } from "../design/page.tsx";
import { useRead } from "../panel/reads.ts";

interface Props {
  id: string;
  name: string;
  /** Gives "" if there is nothing. */
  read(): Promise<string>;
  none: string;
}

const asJson = (value: unknown): string => (value ? JSON.stringify(value, null, 2) : "");

function Content({ id, name, read, none }: Props): ReactNode {
  return (
    <Loaded query={useRead(id, ["record", name], read)} what="the record">
      {(text) => (text ? <pre>{text}</pre> : <p className="faint">{none}</p>)}
    </Loaded>
  );
}

function Record(props: Props): ReactNode {
  return (
    <OpeningRow summary={props.name}>
      <Content {...props} />
    </OpeningRow>
  );
}

export function Records({ workspace: { id } }: { workspace: Workspace }): ReactNode {
  const route = server.workspaces({ id });
  return (
    <Section title="Records">
      <List label="Records">
        <Record
          id={id}
          name="Agent card"
          read={async () => asJson((await ask(route.get())).agent_card)}
          none="It appears when the agent first comes online."
        />
        <Record
          id={id}
          name="Instructions that apply to it"
          read={async () => (await ask(route.instructions.resolve.get())).instructions}
          none="None. Add some under Settings."
        />
        <Record
          id={id}
          name="Files that it shares with its members"
          read={async () =>
            (await ask(route["shared-context"].get())).map(({ path, content }) => `# ${path}\n${content}`).join("\n\n")
          }
          none="None. List some under shared_context in config.yaml."
        />
      </List>
    </Section>
  );
}
