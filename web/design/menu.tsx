import type { LucideIcon } from "lucide-react";
import { ContextMenu as Context, DropdownMenu as Dropdown } from "radix-ui";
import type { ReactElement, ReactNode } from "react";

export interface MenuItem {
  label: string;
  icon?: LucideIcon;
  /** A shortcut, shown at the right. */
  keys?: string;
  danger?: boolean;
  disabled?: boolean;
  run(): unknown;
}

/** A false entry is left out, so that a list can hold conditions. */
export type MenuEntry = MenuItem | "separator" | false | null | undefined;

interface Props {
  /** A function is called only when the menu opens. */
  items: MenuEntry[] | (() => MenuEntry[]);
  /** The one element that opens it, which must pass its props and ref on. */
  children: ReactElement;
}

function Entries({ items, parts }: Pick<Props, "items"> & { parts: typeof Context | typeof Dropdown }): ReactNode {
  return (typeof items === "function" ? items() : items).map((item, index) => {
    if (!item) return null;
    if (item === "separator") return <parts.Separator key={index} className="menu-separator" />;
    const { label, icon: Icon, keys, danger, disabled, run } = item;
    return (
      <parts.Item key={label} className={danger ? "menu-item danger" : "menu-item"} disabled={disabled} onSelect={run}>
        {Icon && <Icon />}
        <span className="grow truncate">{label}</span>
        {keys && <kbd aria-hidden>{keys}</kbd>}
      </parts.Item>
    );
  });
}

/** Not for use inside a `Dialog`, which lies above it. */
export function Menu({ items, children }: Props): ReactNode {
  return (
    <Dropdown.Root modal={false}>
      <Dropdown.Trigger asChild>{children}</Dropdown.Trigger>
      <Dropdown.Portal>
        <Dropdown.Content className="menu" align="end" sideOffset={4} collisionPadding={8}>
          <Entries items={items} parts={Dropdown} />
        </Dropdown.Content>
      </Dropdown.Portal>
    </Dropdown.Root>
  );
}

export function ContextMenu({ items, children }: Props): ReactNode {
  return (
    <Context.Root modal={false}>
      <Context.Trigger asChild>{children}</Context.Trigger>
      <Context.Portal>
        <Context.Content className="menu" collisionPadding={8}>
          <Entries items={items} parts={Context} />
        </Context.Content>
      </Context.Portal>
    </Context.Root>
  );
}
