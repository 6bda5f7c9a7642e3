import { useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { askControlPlane, checkOut, manageBilling, type Org, PLAN_NAMES, type Plan } from "../api/control-plane.ts";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Dialog } from "../design/dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";

type Visit = Plan | "portal";

function Plans({ org }: { org: Org }): ReactNode {
  const leave = useMutation({
    mutationFn: (visit: Visit) =>
      visit === "portal"
        ? manageBilling(org.slug, location.href)
        : checkOut(org.slug, visit, location.href, location.href),
  });
  const isOwner = org.role === "owner";
  const button = (visit: Visit, label: string): ReactNode =>
    isOwner && (
      <Button busy={leave.isPending && leave.variables === visit} onClick={() => leave.mutate(visit)}>
        {label}
      </Button>
    );
  return (
    <div className="stack">
      <List label="Plans">
        {(["free", "starter", "pro"] as const).map((plan) => (
          <Row
            key={plan}
            title={PLAN_NAMES[plan]}
            marks={plan === org.plan && <Badge tone="accent">Current plan</Badge>}
            actions={plan !== org.plan && plan !== "free" && button(plan, `Choose ${PLAN_NAMES[plan]}`)}
          />
        ))}
      </List>
      <Failure error={leave.error} />
      <div className="row wrap">
        <p className="faint small grow">
          {isOwner ? "You see the price before you pay." : "Only an owner of this org can change its plan."}
        </p>
        {button("portal", "Invoices and payment")}
      </div>
    </div>
  );
}

export function BillingDialog({ slug }: { slug: string }): ReactNode {
  const org = useQuery({ queryKey: ["hosted", "org"], queryFn: () => askControlPlane<Org>("GET", `/orgs/${slug}`) });
  return (
    <Dialog title="Plan and billing">
      <Loaded query={org} what="the plan">
        {(loaded) => <Plans org={loaded} />}
      </Loaded>
    </Dialog>
  );
}
