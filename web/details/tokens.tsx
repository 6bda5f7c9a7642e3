import { useMutation } from "@tanstack/react-query";
import { KeyRound, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { confirmAction } from "../design/confirm.tsx";
import { CopyField } from "../design/copy-field.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure, Notice } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RelativeTime } from "../design/time.tsx";
import { useRead } from "../panel/reads.ts";

const MOST = 200;

export function Tokens({ id }: { id: string }): ReactNode {
  const route = server.workspaces({ id }).tokens;
  const tokens = useRead(id, ["tokens"], () => ask(route.get({ query: { limit: MOST } })));
  const minting = useMutation({ mutationFn: () => ask(route.post()), onSuccess: () => tokens.refetch(), gcTime: 0 });

  function revoke(tokenId: string, prefix: string): Promise<boolean> {
    return confirmAction({
      title: "Revoke this token?",
      body: `Whatever uses ${prefix}… is cut off at once, the workspace's own agent included.`,
      action: "Revoke",
      danger: true,
      async run() {
        await ask(route({ tokenId }).delete());
        if (minting.data?.auth_token.includes(prefix)) minting.reset();
        await tokens.refetch();
      },
    });
  }

  const create = (
    <Button compact icon={Plus} busy={minting.isPending} onClick={() => minting.mutate()}>
      Create token
    </Button>
  );
  return (
    <Section title="Tokens" hint="A token lets a program act as this workspace." actions={create}>
      <Failure error={minting.error} />
      {minting.data && (
        <>
          <Notice tone="good">{minting.data.message}</Notice>
          <CopyField label="the token" value={minting.data.auth_token} />
        </>
      )}
      <Loaded query={tokens} what="the tokens">
        {({ tokens: live }) =>
          live.length === 0 ? (
            <NoRows>No tokens. Create one for an agent or an MCP client of your own.</NoRows>
          ) : (
            <List label="Tokens">
              {live.map(({ id: tokenId, prefix, created_at, last_used_at }) => (
                <Row
                  key={tokenId}
                  lead={<KeyRound className="faint" />}
                  title={<span className="mono">{prefix}…</span>}
                  detail={
                    <>
                      Created <RelativeTime at={created_at} />, {last_used_at ? "last used " : "never used"}
                      {last_used_at && <RelativeTime at={last_used_at} />}
                    </>
                  }
                  actions={
                    <Button compact aria-label={`Revoke ${prefix}`} onClick={() => revoke(tokenId, prefix)}>
                      Revoke
                    </Button>
                  }
                />
              ))}
            </List>
          )
        }
      </Loaded>
    </Section>
  );
}
