import type { ReactNode } from "react";
import { count } from "../design/format.ts";
import { Notice } from "../design/notice.tsx";
import { viewHref } from "../state/route.ts";

export function UnpricedNotice({ calls }: { calls: number }): ReactNode {
  return (
    <Notice tone="warn">
      The cost leaves out {count(calls, "call")} to models that had no price.{" "}
      <a href={viewHref("settings", "models")}>Set prices</a> for the calls to come.
    </Notice>
  );
}
