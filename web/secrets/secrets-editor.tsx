import { KeyRound, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Switch } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { TextArea, TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { RelativeTime } from "../design/time.tsx";
import { refresh } from "../state/queries.ts";
import { useLiveQuery } from "../views/live-query.ts";

const routesOf = (id?: string) => (id ? server.workspaces({ id }).secrets : server.settings.secrets);

// A global secret can connect a model provider.
const refreshSecrets = (): Promise<unknown> => Promise.all([refresh("secrets"), refresh("settings")]);

function SecretDialog({ id, name, taken }: { id?: string; name?: string; taken: string[] }): ReactNode {
  const [lines, setLines] = useState(false);
  const draft = useDraft({
    initial: { key: name ?? "", value: "" },
    named: { key: /secret name/, value: /value|larger/ },
    save: ({ key, value }) => ask(routesOf(id).put({ key: key.trim(), value })).then(refreshSecrets),
  });
  const replaces = taken.includes(draft.values.key.trim());
  const value = {
    label: "Value",
    required: true,
    hint: "Stored encrypted, and not shown here again.",
    ...draft.bind("value"),
  };
  return (
    <FormDialog title={name ? `Set ${name}` : "Add a secret"} action={replaces ? "Replace" : "Save"} draft={draft}>
      {!name && (
        <TextField
          label="Name"
          required
          placeholder="GITHUB_TOKEN"
          hint={replaces ? "There is a secret of this name. Saving replaces it." : undefined}
          {...draft.bind("key")}
        />
      )}
      {lines ? (
        <TextArea className="mono" spellCheck={false} {...value} />
      ) : (
        <TextField
          type="password"
          autoComplete="new-password"
          {...value}
          onPaste={(event) => {
            // A one-line field would join the lines of a certificate without a word.
            const pasted = event.clipboardData.getData("text");
            if (!pasted.trim().includes("\n")) return;
            event.preventDefault();
            value.onValue(pasted);
            setLines(true);
          }}
        />
      )}
      <Switch
        label="Several lines, shown as typed"
        checked={lines}
        disabled={value.value.includes("\n")}
        onValue={setLines}
      />
    </FormDialog>
  );
}

/** A workspace's secrets with the global ones that reach it; without `id`, the global ones. */
export function SecretsEditor({ id, title, hint }: { id?: string; title: string; hint: string }): ReactNode {
  const query = useLiveQuery(
    ["secrets", id],
    () => ask(id ? server.workspaces({ id }).secrets.get() : server.settings.secrets.get()),
    ({ event, workspace_id }) => event === "SETTINGS_UPDATED" || (event === "WORKSPACE_UPDATED" && workspace_id === id),
  );
  const inherited = ({ scope }: { scope: string }): boolean => id !== undefined && scope === "global";
  const taken = query.data?.filter((secret) => !inherited(secret)).map(({ key }) => key) ?? [];
  const edit = (name?: string): void => openDialog(<SecretDialog id={id} name={name} taken={taken} />);
  const remove = (key: string) => ask(routesOf(id)({ key }).delete()).then(refreshSecrets);
  const add = (
    <Button compact={id !== undefined} icon={Plus} onClick={() => edit()}>
      Add a secret
    </Button>
  );
  return (
    <Section title={title} hint={hint} actions={add}>
      <Loaded query={query} what="the secrets">
        {(secrets) =>
          secrets.length === 0 ? (
            <NoRows>
              No secrets yet. Add the tokens and passwords that {id ? "this agent needs" : "all agents need"}.
            </NoRows>
          ) : (
            <List label="Secrets">
              {secrets.map((secret) => {
                const { key } = secret;
                const verb = inherited(secret) ? "Override" : "Replace";
                return (
                  <Row
                    key={key}
                    lead={<KeyRound className="faint" />}
                    title={key}
                    marks={inherited(secret) && <Badge>Global</Badge>}
                    actions={
                      <>
                        <span className="when wide-only">
                          <RelativeTime at={secret.updated_at} />
                        </span>
                        <Button compact variant="quiet" aria-label={`${verb} ${key}`} onClick={() => edit(key)}>
                          {verb}
                        </Button>
                        {!inherited(secret) && (
                          <RemoveButton name={key} remove={() => remove(key)}>
                            Its value cannot be brought back, and whatever depends on it stops working.
                          </RemoveButton>
                        )}
                      </>
                    }
                  />
                );
              })}
            </List>
          )
        }
      </Loaded>
    </Section>
  );
}
