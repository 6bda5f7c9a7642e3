import { Fragment, type ReactNode } from "react";
import type { Channel, ChannelAdapterInfo, ConfigField } from "../../src/protocol/channel.ts";
import { ask, server } from "../api/server.ts";
import { SelectField, TextArea, TextField } from "../design/field.tsx";
import { type Draft, FormDialog, useDraft } from "../design/form-dialog.tsx";
import { refresh } from "../state/queries.ts";
import { DetectChats, idsIn } from "./detect-chats.tsx";
import { relabel } from "./labels.ts";

type Values = Record<string, string>;

const YES_OR_NO: [string, string][] = [
  ["", "No"],
  ["true", "Yes"],
];

const ALLOWED = { key: "allowed_users", label: "Allowed users" };
const BUDGET = { key: "channel_budget", label: "Message limit" };

/** All that the usual setup needs. The other fields refer to these, so they come after. */
const USUAL = ["bot_token", "app_token", "channel_id"];
const rank = ({ key }: ConfigField): number => (USUAL.includes(key) ? USUAL.indexOf(key) : USUAL.length);

function SchemaField({ field, draft }: { field: ConfigField; draft: Draft<Values> }): ReactNode {
  const { key, label, type, required, placeholder, help } = field;
  const bound = { label, hint: help, ...draft.bind(key) };
  // A schema has no type for a flag, but gives one's default as its placeholder.
  if (placeholder === "false") {
    return <SelectField options={YES_OR_NO} {...bound} hint={help?.replace(/^With true/, "With Yes")} />;
  }
  if (type === "textarea") return <TextArea required={required} placeholder={placeholder} {...bound} />;
  return (
    <TextField
      type={type}
      autoComplete={type === "password" ? "new-password" : "off"}
      required={required}
      placeholder={placeholder}
      onFocus={(event) => field.sensitive && event.target.select()}
      {...bound}
    />
  );
}

/** A sensitive value starts as the server's mask, which it takes back as "keep what is stored". */
export function ChannelDialog(props: { id: string; adapter: ChannelAdapterInfo; channel?: Channel }): ReactNode {
  const { id, adapter, channel } = props;
  const { type, display_name, config_schema, discovers } = adapter;
  const keys = config_schema.map(({ key }) => key);
  const labelled = [...config_schema, ALLOWED, BUDGET];
  const { channels } = server.workspaces({ id });
  const draft = useDraft<Values>({
    initial: {
      ...Object.fromEntries(keys.map((key) => [key, channel?.config[key] ?? ""])),
      allowed_users: channel?.allowed_users.join(", ") ?? "",
      channel_budget: String(channel?.channel_budget ?? ""),
    },
    named: Object.fromEntries(labelled.map(({ key, label }) => [key, `"${label}"`])),
    async save(values) {
      const fields = {
        config: Object.fromEntries(keys.map((key) => [key, values[key]?.trim() ?? ""])),
        allowed_users: idsIn(values.allowed_users ?? ""),
        channel_budget: values.channel_budget ? Number(values.channel_budget) : null,
      };
      const saving = channel
        ? ask(channels({ channelId: channel.id }).patch(fields))
        : ask(channels.post({ channel_type: type, ...fields }));
      await saving.catch(relabel(labelled));
      await refresh("channels", id);
    },
  });
  const chats = draft.bind("chat_id");
  return (
    <FormDialog title={`${channel ? "Edit" : "Connect"} ${display_name}`} action="Save" draft={draft}>
      {config_schema
        .toSorted((a, b) => rank(a) - rank(b))
        .map((field) => (
          <Fragment key={field.key}>
            <SchemaField field={field} draft={draft} />
            {discovers && field.key === "bot_token" && (
              <DetectChats
                workspaceId={id}
                adapter={adapter}
                token={draft.values.bot_token ?? ""}
                chosen={chats.value}
                onChosen={chats.onValue}
              />
            )}
          </Fragment>
        ))}
      <div className="field-pair">
        <TextField
          label={ALLOWED.label}
          placeholder="Everyone in its chats"
          hint="User or chat ids, with commas between."
          {...draft.bind("allowed_users")}
        />
        <TextField
          label={BUDGET.label}
          type="number"
          min={0}
          placeholder="None"
          hint="Past this count, the agent cannot post unasked."
          {...draft.bind("channel_budget")}
        />
      </div>
    </FormDialog>
  );
}
