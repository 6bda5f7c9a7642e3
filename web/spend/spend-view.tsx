import type { ReactNode } from "react";
import { Page } from "../design/page.tsx";

export function SpendView(): ReactNode {
  return <Page title="Spend" />;
}
