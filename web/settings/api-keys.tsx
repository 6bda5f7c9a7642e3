import { KeyRound, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { CopyField } from "../design/copy-field.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Notice } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { RelativeTime } from "../design/time.tsx";
import { refresh } from "../state/queries.ts";
import { changesList, useLiveQuery } from "../views/live-query.ts";

const reread = (): Promise<void> => refresh("api-keys");

function KeyDialog(): ReactNode {
  const [key, setKey] = useState("");
  const draft = useDraft({
    initial: { name: "" },
    named: { name: /name/ },
    async save({ name }) {
      setKey((await ask(server.org.tokens.post({ name: name.trim() }))).auth_token);
      await reread();
    },
  });
  if (!key) {
    return (
      <FormDialog title="New API key" action="Create" draft={draft} onSaved={() => {}}>
        <TextField
          label="Name"
          required
          placeholder="Deploy script"
          hint="Say where it will be used."
          {...draft.bind("name")}
        />
      </FormDialog>
    );
  }
  return (
    <Dialog title="Your new API key">
      <div className="stack">
        <Notice tone="warn">Copy it now: it is not shown again. Whoever holds it can do all that you can.</Notice>
        <CopyField label="the key" value={key} />
        <div className="row end">
          <Button variant="primary" onClick={closeDialog}>
            Done
          </Button>
        </div>
      </div>
    </Dialog>
  );
}

export function ApiKeys(): ReactNode {
  const query = useLiveQuery(["api-keys"], () => ask(server.org.tokens.get()), changesList("org_tokens"));
  const add = (
    <Button icon={Plus} onClick={() => openDialog(<KeyDialog />)}>
      New API key
    </Button>
  );
  return (
    <Section
      title="Org API keys"
      hint="Full admin rights, for scripts, the command line and MCP clients."
      actions={add}
    >
      <Loaded query={query} what="the keys">
        {({ tokens }) =>
          tokens.length === 0 ? (
            <NoRows>No keys yet. Create one for each program, so that each can be revoked alone.</NoRows>
          ) : (
            <List label="API keys">
              {tokens.map(({ id, name, prefix, created_at, last_used_at }) => (
                <Row
                  key={id}
                  lead={<KeyRound className="faint" />}
                  title={name || "Unnamed key"}
                  detail={
                    <>
                      <span className="mono">{prefix}…</span> · created <RelativeTime at={created_at} /> ·{" "}
                      {last_used_at ? (
                        <>
                          used <RelativeTime at={last_used_at} />
                        </>
                      ) : (
                        "never used"
                      )}
                    </>
                  }
                  actions={
                    <RemoveButton
                      verb="Revoke"
                      name={name || prefix}
                      remove={() => ask(server.org.tokens({ id }).delete()).then(reread)}
                    >
                      Whatever uses it is locked out at once.
                    </RemoveButton>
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
