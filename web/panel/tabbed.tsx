import { Tabs } from "radix-ui";
import { type ReactNode, useEffect, useState } from "react";
import { selectWorkspace, useTab } from "../state/route.ts";
import { followReads } from "./reads.ts";
import { TABS, type Tab } from "./tabs.ts";

function Content({ id, tab, active }: { id: string; tab: Tab; active: boolean }): ReactNode {
  const [kept, setKept] = useState(false);
  if (active && tab.stays && !kept) setKept(true);
  return (
    <Tabs.Content
      value={tab.name}
      className={tab.fills ? "panel-body fills" : "panel-body"}
      forceMount={kept || undefined}
      hidden={!active}
    >
      <tab.Body id={id} />
    </Tabs.Content>
  );
}

export function Tabbed({ id }: { id: string }): ReactNode {
  useEffect(() => followReads(id), [id]);
  const named = useTab();
  const active = TABS.find(({ name }) => name === named) ?? TABS[0];
  return (
    // By hand, since a tab that opened under the arrow keys would take the focus, or start a shell.
    <Tabs.Root
      className="panel-tabs"
      value={active.name}
      onValueChange={(name) => selectWorkspace(id, name)}
      activationMode="manual"
    >
      <Tabs.List aria-label="Workspace">
        {TABS.map(({ name, label, icon: Icon }) => (
          <Tabs.Trigger key={name} value={name} title={label}>
            <Icon />
            <span>{label}</span>
          </Tabs.Trigger>
        ))}
      </Tabs.List>
      {TABS.map((tab) => (
        <Content key={tab.name} id={id} tab={tab} active={tab === active} />
      ))}
    </Tabs.Root>
  );
}
