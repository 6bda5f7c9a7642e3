import { Monitor, Moon, Sun } from "lucide-react";
import type { ReactNode } from "react";
import { recall, remember } from "../state/remembered.ts";
import { createStore, useStore } from "../state/store.ts";
import { IconButton } from "./button.tsx";
import type { MenuItem } from "./menu.tsx";

const THEMES = {
  system: { icon: Monitor, next: "light" },
  light: { icon: Sun, next: "dark" },
  dark: { icon: Moon, next: "system" },
} as const;

type Theme = keyof typeof THEMES;

const theme = createStore<Theme>("system");

function choose(chosen: Theme): void {
  theme.set(chosen);
  document.documentElement.dataset.theme = chosen;
  remember("theme", chosen);
}

export function restoreTheme(): void {
  const saved = recall<Theme>("theme", "system");
  if (saved in THEMES) choose(saved);
}

/** As a menu lists them. */
export function themeCommands(): MenuItem[] {
  return Object.entries(THEMES).map(([name, { icon }]) => ({
    label: `Use the ${name} theme`,
    icon,
    run: () => choose(name as Theme),
  }));
}

export function ThemeButton(): ReactNode {
  const current = useStore(theme);
  const { icon, next } = THEMES[current];
  return <IconButton icon={icon} label={`Theme: ${current}. Switch to ${next}`} onClick={() => choose(next)} />;
}
