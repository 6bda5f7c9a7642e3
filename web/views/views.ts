import { Activity, ChartColumn, Inbox, ListTree, type LucideIcon, Settings, ShieldCheck } from "lucide-react";
import type { ComponentType } from "react";
import { ApprovalsBadge } from "../approvals/approvals-badge.tsx";
import { onDemand } from "../design/on-demand.tsx";

export interface View {
  /** Its address is `#/<id>`. */
  id: string;
  label: string;
  icon: LucideIcon;
  /** It fills its parent and scrolls by itself. */
  component: ComponentType;
  /** A count for the navigation; draws nothing at zero. */
  badge?: ComponentType;
}

export const VIEWS: View[] = [
  {
    id: "approvals",
    label: "Approvals",
    icon: Inbox,
    component: onDemand(async () => (await import("../approvals/approvals-view.tsx")).ApprovalsView),
    badge: ApprovalsBadge,
  },
  {
    id: "tasks",
    label: "Tasks",
    icon: ListTree,
    component: onDemand(async () => (await import("../tasks/tasks-view.tsx")).TasksView),
  },
  {
    id: "spend",
    label: "Spend",
    icon: ChartColumn,
    component: onDemand(async () => (await import("../spend/spend-view.tsx")).SpendView),
  },
  {
    id: "events",
    label: "Events",
    icon: Activity,
    component: onDemand(async () => (await import("../events/events-view.tsx")).EventsView),
  },
  {
    id: "audit",
    label: "Audit",
    icon: ShieldCheck,
    component: onDemand(async () => (await import("../audit/audit-view.tsx")).AuditView),
  },
  {
    id: "settings",
    label: "Settings",
    icon: Settings,
    component: onDemand(async () => (await import("../settings/settings-view.tsx")).SettingsView),
  },
];
