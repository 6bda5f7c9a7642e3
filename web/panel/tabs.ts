import {
  Brain,
  CalendarClock,
  Folder,
  Info,
  ListChecks,
  type LucideIcon,
  MessageSquare,
  Puzzle,
  Radio,
  SlidersHorizontal,
  SquareTerminal,
} from "lucide-react";
import type { ComponentType } from "react";
import { onDemand } from "../design/on-demand.tsx";

type Body = ComponentType<{ id: string }>;

export interface Tab {
  /** As it stands in the address. */
  name: string;
  label: string;
  icon: LucideIcon;
  Body: Body;
  /** It takes the panel's whole height and scrolls by itself. The panel pads and scrolls the others. */
  fills?: boolean;
  /** Once opened, it lives on behind the other tabs until the panel closes. */
  stays?: boolean;
}

function tab(label: string, icon: LucideIcon, load: () => Promise<Body>, traits?: Pick<Tab, "fills" | "stays">): Tab {
  return { name: label.toLowerCase(), label, icon, Body: onDemand(load), ...traits };
}

export const TABS: [Tab, ...Tab[]] = [
  tab("Chat", MessageSquare, async () => (await import("../chat/chat-tab.tsx")).ChatTab, { fills: true }),
  tab("Tasks", ListChecks, async () => (await import("../tasks/tasks-tab.tsx")).TasksTab),
  tab("Details", Info, async () => (await import("../details/details-tab.tsx")).DetailsTab),
  tab("Config", SlidersHorizontal, async () => (await import("../config/config-tab.tsx")).ConfigTab),
  tab("Skills", Puzzle, async () => (await import("../skills/skills-tab.tsx")).SkillsTab),
  tab("Files", Folder, async () => (await import("../files/files-tab.tsx")).FilesTab, { fills: true }),
  tab("Terminal", SquareTerminal, async () => (await import("../terminal/terminal-tab.tsx")).TerminalTab, {
    fills: true,
    stays: true,
  }),
  tab("Memory", Brain, async () => (await import("../memory/memory-tab.tsx")).MemoryTab),
  tab("Schedules", CalendarClock, async () => (await import("../schedules/schedules-tab.tsx")).SchedulesTab),
  tab("Channels", Radio, async () => (await import("../channels/channels-tab.tsx")).ChannelsTab),
];
