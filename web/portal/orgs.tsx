import { useQuery } from "@tanstack/react-query";
import { Plus } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { entranceOf, type Org, type User } from "../api/control-plane.ts";
import { Button } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { List } from "../design/list.tsx";
import { Notice } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { call, type Site } from "./api.ts";
import { NewOrg } from "./new-org.tsx";
import { OrgRow } from "./org-row.tsx";

const POLL_MS = 700;
const PAYMENT_POLL_MS = 2000;
const paidFor = new URLSearchParams(location.search).get("paid");

const awaitsStripe = ({ slug, plan, status }: Org): boolean =>
  slug === paidFor && (plan === "free" || status === "awaiting_payment");

/** Through the org's own sign-in, where this page's cookie does not reach its host. */
function entrance(org: Org, site: Site): string {
  return site.shares_cookie ? org.url : entranceOf(org);
}

export function Orgs({ site, user }: { site: Site; user: User }): ReactNode {
  const [created, setCreated] = useState<string | null>(null);
  const query = useQuery({
    queryKey: ["orgs"],
    queryFn: async () => (await call<{ orgs: Org[] }>("GET", "/orgs")).orgs,
    refetchInterval({ state: { data = [] } }) {
      if (data.some(({ status, erasing }) => status === "provisioning" && !erasing)) return POLL_MS;
      return data.some(awaitsStripe) && PAYMENT_POLL_MS;
    },
  });
  const ready = query.data?.find(({ slug, status }) => slug === created && status === "running");
  useEffect(() => {
    if (!ready) return;
    // The Back button must not lead straight here again.
    setCreated(null);
    location.assign(entrance(ready, site));
  }, [ready, site]);

  const form = (
    <NewOrg
      site={site}
      onCreated={(slug) => {
        setCreated(slug);
        closeDialog();
      }}
    />
  );

  return (
    <Loaded query={query} what="your orgs">
      {(orgs) =>
        orgs.length === 0 ? (
          <div className="portal-card narrow stack">
            <div>
              <h1>Create your first org</h1>
              <p className="portal-lead">It gets a canvas, agents and data of its own.</p>
            </div>
            {form}
          </div>
        ) : (
          <div className="portal-card stack">
            <div className="row">
              <h1 className="grow">Your orgs</h1>
              <Button
                icon={Plus}
                onClick={() =>
                  openDialog(
                    <Dialog title="New org" narrow>
                      {form}
                    </Dialog>,
                  )
                }
              >
                New org
              </Button>
            </div>
            {orgs.some(awaitsStripe) && <Notice tone="accent">Waiting for Stripe to confirm your payment.</Notice>}
            <List label="Your orgs">
              {orgs.map((org) => (
                <OrgRow key={org.slug} org={org} entrance={entrance(org, site)} billing={site.billing} user={user} />
              ))}
            </List>
          </div>
        )
      }
    </Loaded>
  );
}
