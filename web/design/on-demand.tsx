import { CircleAlert } from "lucide-react";
import { type ComponentType, type ReactNode, useEffect } from "react";
import { createStore, useStore } from "../state/store.ts";
import { Boundary } from "./boundary.tsx";
import { Button } from "./button.tsx";
import { Empty, Loading } from "./notice.tsx";

function Arriving(): ReactNode {
  return <Loading>Loading…</Loading>;
}

function Broken(): ReactNode {
  return (
    <Empty
      icon={CircleAlert}
      title="This could not be shown"
      actions={<Button onClick={() => location.reload()}>Reload</Button>}
    >
      The server may be down, or newer than this page. Reload to go on.
    </Empty>
  );
}

/**
 * A component whose script is fetched when it is first drawn, and which breaks alone. Unlike `lazy`, it shows as soon
 * as the script is in: React keeps a `Suspense` fallback up for 300 ms.
 */
export function onDemand<Props extends object>(load: () => Promise<ComponentType<Props>>): ComponentType<Props> {
  const shown = createStore<ComponentType<Props>>(Arriving);
  return function OnDemand(props: Props): ReactNode {
    const Shown = useStore(shown);
    useEffect(() => void load().then(shown.set, () => shown.set(Broken)), []);
    return (
      <Boundary fallback={<Broken />}>
        <Shown {...props} />
      </Boundary>
    );
  };
}
