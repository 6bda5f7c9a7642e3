import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { entranceOf, type Org } from "../api/control-plane.ts";
import { Button } from "../design/button.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure, Loading } from "../design/notice.tsx";
import { StepFrame } from "../first-run/step-frame.tsx";
import { returnPath } from "../session/return-path.ts";
import { TokenForm } from "../session/token-form.tsx";
import { account, endAccountSession, type Hosting } from "./control-plane.ts";

function enter(way: "login" | "signup"): void {
  const return_to = returnPath() ?? location.pathname + location.search + location.hash;
  location.assign(`/cp/auth/${way}?${new URLSearchParams({ return_to })}`);
}

function Outsider({ slug, name, orgs }: { slug: string; name: string; orgs: Org[] }): ReactNode {
  const change = useMutation({ mutationFn: endAccountSession, onSuccess: () => location.reload() });
  const running = orgs.filter(({ status }) => status === "running");
  return (
    <StepFrame title={`You are not a member of ${slug}`} lead={`Ask one of its owners to invite ${name}.`}>
      {running.length > 0 && (
        <List label="Your orgs">
          {running.map((org) => (
            <Row key={org.slug} title={org.name} detail={org.slug} actions={<a href={entranceOf(org)}>Open</a>} />
          ))}
        </List>
      )}
      <Failure error={change.error} />
      <Button busy={change.isPending} onClick={() => change.mutate()}>
        Sign out
      </Button>
    </StepFrame>
  );
}

export function HostedSignIn({ slug }: Hosting): ReactNode {
  const { data, error, isFetching, refetch } = useQuery(account);
  const [byToken, setByToken] = useState(false);
  if (isFetching) return <Loading>Loading…</Loading>;
  if (data && !data.orgs.some((org) => org.slug === slug)) return <Outsider slug={slug} {...data} />;

  const other = (
    <Button variant="quiet" onClick={() => setByToken(!byToken)}>
      {byToken ? "Use your account instead" : "Use an API key instead"}
    </Button>
  );
  const lead = byToken ? "Paste a key of this org." : "Use the account with which you were invited, or made this org.";
  return (
    <StepFrame title={`Sign in to ${slug}`} lead={lead} footer={other}>
      {byToken ? (
        <TokenForm />
      ) : (
        <>
          <Failure error={error} retry={refetch} />
          <Button variant="primary" autoFocus onClick={() => enter("login")}>
            Sign in
          </Button>
          <Button onClick={() => enter("signup")}>Create an account</Button>
        </>
      )}
    </StepFrame>
  );
}
