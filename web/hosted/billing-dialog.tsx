import { useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Dialog } from "../design/dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { askControlPlane, type Org } from "./control-plane.ts";

const PLANS = { free: "Free", starter: "Starter", pro: "Pro" } as const;

type Visit = "starter" | "pro" | "portal";

function pageFor(org_slug: string, visit: Visit): Promise<{ url: string }> {
  const back = location.href;
  return visit === "portal"
    ? askControlPlane("POST", "/billing/portal", { org_slug, return_url: back })
    : askControlPlane("POST", "/billing/checkout", { org_slug, plan: visit, success_url: back, cancel_url: back });
}

function Plans({ org }: { org: Org }): ReactNode {
  const leave = useMutation({
    mutationFn: async (visit: Visit) => location.assign((await pageFor(org.slug, visit)).url),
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
            title={PLANS[plan]}
            marks={plan === org.plan && <Badge tone="accent">Current plan</Badge>}
            actions={plan !== org.plan && plan !== "free" && button(plan, `Choose ${PLANS[plan]}`)}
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
