import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { type Org, PLAN_NAMES, type Plan } from "../api/control-plane.ts";
import { Button } from "../design/button.tsx";
import { Segments } from "../design/choice.tsx";
import { Form, placeRefusal, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { call, pay, refreshOrgs, type Site } from "./api.ts";

function slugFrom(name: string): string {
  const plain = name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return plain
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^[^a-z]+/, "")
    .slice(0, 32)
    .replace(/-$/, "");
}

export function NewOrg({ site, onCreated }: { site: Site; onCreated(slug: string): void }): ReactNode {
  const [name, setName] = useState("");
  const [typedSlug, setSlug] = useState<string | null>(null);
  const [plan, setPlan] = useState<Plan>("free");
  const slug = typedSlug ?? slugFrom(name);
  const terms = useQuery({
    queryKey: ["terms"],
    queryFn: () => call<{ accepted: boolean }>("GET", "/auth/terms-status"),
    gcTime: 0,
  });
  const asksTerms = terms.data?.accepted === false;
  const create = useMutation({
    async mutationFn() {
      if (asksTerms) await call("POST", "/auth/accept-terms");
      const org = await call<Org>("POST", "/orgs", { slug, name, plan });
      // If Stripe is away, the org's row offers the payment again.
      if (org.status === "awaiting_payment") await pay(slug, plan).catch(() => {});
      onCreated(slug);
      await refreshOrgs();
    },
  });
  const refused = placeRefusal(create.error, { slug: /\bslug\b/, name: /\bname\b/ });

  return (
    <Form onSubmit={create.mutate}>
      <TextField label="Name" required maxLength={100} value={name} onValue={setName} error={refused.name} />
      <TextField
        label="Slug"
        required
        maxLength={32}
        autoCapitalize="none"
        value={slug}
        onValue={(text) => setSlug(text.toLowerCase())}
        error={refused.slug}
        hint={`The org will be at ${slug || "slug"}.${site.domain}. This cannot be changed later.`}
      />
      {site.billing && (
        <Segments
          label="Plan"
          value={plan}
          options={Object.entries(PLAN_NAMES) as [Plan, string][]}
          onValue={setPlan}
        />
      )}
      {asksTerms && (
        <label className="row portal-terms">
          <input type="checkbox" required />
          <span>
            I accept the{" "}
            <a href="/legal/terms" target="_blank" rel="noopener">
              terms of service
            </a>
          </span>
        </label>
      )}
      <Failure error={refused.rest ?? terms.error} />
      <Button type="submit" variant="primary" busy={create.isPending} disabled={!terms.data}>
        {plan === "free" ? "Create org" : "Create org and pay"}
      </Button>
    </Form>
  );
}
