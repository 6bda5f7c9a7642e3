import { type ComponentType, type ReactNode, useEffect } from "react";
import { createStore, useStore } from "../state/store.ts";

/**
 * A component whose script is fetched when it is first drawn. Unlike `lazy`, it shows as soon as the script is in:
 * React keeps a `Suspense` fallback up for 300 ms.
 */
export function onDemand<Props extends object>(
  load: () => Promise<ComponentType<Props>>,
  Waiting: ComponentType<Props>,
  Failed: ComponentType<Props>,
): ComponentType<Props> {
  const shown = createStore(Waiting);
  return function OnDemand(props: Props): ReactNode {
    const Shown = useStore(shown);
    useEffect(() => void load().then(shown.set, () => shown.set(Failed)), []);
    return <Shown {...props} />;
  };
}
