import type { ReactNode } from "react";
import { Page } from "../design/page.tsx";

export function TasksView(): ReactNode {
  return <Page title="Tasks" />;
}
