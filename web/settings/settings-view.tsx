import type { ReactNode } from "react";
import { Page } from "../design/page.tsx";

export function SettingsView(): ReactNode {
  return <Page title="Settings" />;
}
