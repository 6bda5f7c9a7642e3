import { CircleAlert } from "lucide-react";
import { Tabs } from "radix-ui";
import { type ReactNode, Suspense, useState } from "react";
import { Boundary } from "../design/boundary.tsx";
import { Button } from "../design/button.tsx";
import { Empty, Loading } from "../design/notice.tsx";
import { selectTab, useTab } from "../state/route.ts";
import { TABS, type Tab } from "./tabs.ts";

const BROKEN = (
  <Empty
    icon={CircleAlert}
    title="This tab could not be shown"
    actions={<Button onClick={() => location.reload()}>Reload</Button>}
  >
    The server may be down, or newer than this page. Reload to go on.
  </Empty>
);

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
      <Boundary fallback={BROKEN}>
        <Suspense fallback={<Loading>Loading…</Loading>}>
          <tab.Body id={id} />
        </Suspense>
      </Boundary>
    </Tabs.Content>
  );
}

export function Tabbed({ id }: { id: string }): ReactNode {
  const named = useTab();
  const active = TABS.find(({ name }) => name === named) ?? TABS[0];
  return (
    // By hand, since a tab that opened under the arrow keys would take the focus, or start a shell.
    <Tabs.Root className="panel-tabs" value={active.name} onValueChange={selectTab} activationMode="manual">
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
