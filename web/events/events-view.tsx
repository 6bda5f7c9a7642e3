import type { ReactNode } from "react";
import { Page } from "../design/page.tsx";

export function EventsView(): ReactNode {
  return <Page title="Events" />;
}
