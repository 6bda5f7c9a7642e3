import { useQuery } from "@tanstack/react-query";
import { Building2, Check, ChevronsUpDown, CreditCard, Settings2 } from "lucide-react";
import type { ReactNode } from "react";
import { entranceOf, type Org } from "../api/control-plane.ts";
import { Button } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { Menu, type MenuEntry } from "../design/menu.tsx";
import { useStore } from "../state/store.ts";
import { BillingDialog } from "./billing-dialog.tsx";
import { account, type Hosting, hosting } from "./control-plane.ts";

const NOT_READY: Record<Org["status"], string> = {
  running: "",
  provisioning: ", starting",
  awaiting_payment: ", awaiting payment",
  failed: ", not running",
};

function Switcher({ slug, home }: Hosting): ReactNode {
  const { data, error, refetch } = useQuery(account);
  const orgs = data?.orgs ?? [];
  const own = orgs.find((org) => org.slug === slug);
  const name = own?.name ?? slug;

  const entries: MenuEntry[] = [
    ...orgs.map((org) => ({
      label: `${org.name} (${org.slug}${NOT_READY[org.status]})`,
      icon: org === own ? Check : Building2,
      disabled: org.status !== "running",
      run: () => org !== own && location.assign(entranceOf(org)),
    })),
    error && { label: "Your orgs could not be loaded; try again", run: () => refetch() },
    orgs.length > 0 && "separator",
    own && { label: "Plan and billing", icon: CreditCard, run: () => openDialog(<BillingDialog slug={slug} />) },
    home !== null && { label: "Manage orgs and members", icon: Settings2, run: () => location.assign(home) },
  ];
  return (
    <Menu items={entries}>
      <Button variant="quiet" icon={ChevronsUpDown} aria-label={`Org: ${name}`} onFocus={() => refetch()}>
        <span className="top-label truncate">{name}</span>
      </Button>
    </Menu>
  );
}

export function OrgSwitcher(): ReactNode {
  const hosted = useStore(hosting);
  return hosted && <Switcher {...hosted} />;
}
