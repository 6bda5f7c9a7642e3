import { useMutation, useQuery } from "@tanstack/react-query";
import { CreditCard, Download, Ellipsis, Sparkles, Trash2, Users } from "lucide-react";
import { type ReactNode, useState } from "react";
import { manageBilling, type Org, PLAN_NAMES, type User } from "../api/control-plane.ts";
import { Avatar } from "../design/avatar.tsx";
import { Badge } from "../design/badge.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { Form, TextField } from "../design/field.tsx";
import { Row } from "../design/list.tsx";
import { Menu } from "../design/menu.tsx";
import { Failure } from "../design/notice.tsx";
import { saveJsonAs } from "../files/save.ts";
import { call, pay, refreshOrgs } from "./api.ts";
import { MembersDialog } from "./members.tsx";

const STATUS_BADGES = {
  awaiting_payment: <Badge tone="warn">Awaiting payment</Badge>,
  provisioning: <Badge tone="accent">Starting</Badge>,
  running: <Badge tone="good">Running</Badge>,
  failed: <Badge tone="bad">Failed</Badge>,
};

async function download({ slug }: Org): Promise<void> {
  saveJsonAs(`${slug}.json`, await call("GET", `/orgs/${slug}/export`));
}

function DeleteDialog({ org: { slug, name } }: { org: Org }): ReactNode {
  const [typed, setTyped] = useState("");
  const erase = useMutation({
    mutationFn: () => call("DELETE", `/orgs/${slug}`).finally(refreshOrgs),
    onSuccess: closeDialog,
  });
  return (
    <Dialog title={`Delete ${name}`} narrow>
      <Form onSubmit={erase.mutate}>
        <p>This ends its subscription, and erases its agents, conversations, files and secrets for good.</p>
        <TextField label={`Type ${slug} to confirm`} required autoCapitalize="none" value={typed} onValue={setTyped} />
        <Failure error={erase.error} />
        <Button type="submit" variant="danger" busy={erase.isPending} disabled={typed.trim() !== slug}>
          Delete org
        </Button>
      </Form>
    </Dialog>
  );
}

export function OrgRow({
  org,
  entrance,
  billing,
  user,
}: {
  org: Org;
  entrance: string;
  billing: boolean;
  user: User;
}): ReactNode {
  const { slug, name, plan, status, erasing } = org;
  const owns = org.role === "owner";
  const bills = owns && billing && !erasing;
  const unpaid = status === "awaiting_payment";
  const act = useMutation({ mutationFn: (work: () => Promise<void>) => work() });
  const failure = useQuery({
    queryKey: ["orgs", slug, "failure"],
    queryFn: () => call<{ error?: string }>("GET", `/orgs/${slug}/provision-status`),
    enabled: status === "failed",
  });
  const reason = status === "failed" && failure.data?.error;

  const upgrade = (to: "starter" | "pro") => ({
    label: `Upgrade to ${PLAN_NAMES[to]}`,
    icon: Sparkles,
    run: () => act.mutate(() => pay(slug, to)),
  });
  const menu = [
    { label: "Members", icon: Users, run: () => openDialog(<MembersDialog org={org} user={user} />) },
    bills && plan === "free" && upgrade("starter"),
    bills && plan !== "pro" && upgrade("pro"),
    bills &&
      plan !== "free" &&
      !unpaid && {
        label: "Manage billing",
        icon: CreditCard,
        run: () => act.mutate(() => manageBilling(slug, location.origin)),
      },
    owns && { label: "Export account data", icon: Download, run: () => act.mutate(() => download(org)) },
    owns && ("separator" as const),
    owns && { label: "Delete", icon: Trash2, danger: true, run: () => openDialog(<DeleteDialog org={org} />) },
  ];

  return (
    <Row
      lead={<Avatar name={name} large />}
      title={name}
      marks={erasing ? <Badge tone="warn">Being deleted</Badge> : STATUS_BADGES[status]}
      detail={`${new URL(org.url).host} · ${PLAN_NAMES[plan]}`}
      actions={
        <>
          {bills && unpaid && (
            <Button variant="primary" busy={act.isPending} onClick={() => act.mutate(() => pay(slug, plan))}>
              Pay
            </Button>
          )}
          {status === "running" && !erasing && (
            <a className="button primary" href={entrance} aria-label={`Open ${name}`}>
              Open
            </a>
          )}
          <Menu items={menu}>
            <IconButton icon={Ellipsis} label={`More for ${name}`} />
          </Menu>
        </>
      }
    >
      <Failure error={act.error ?? (reason ? new Error(reason) : null)} />
    </Row>
  );
}
