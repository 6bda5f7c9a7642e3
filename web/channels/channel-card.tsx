import { useMutation } from "@tanstack/react-query";
import { FlaskConical, Pencil, Send } from "lucide-react";
import type { ReactNode } from "react";
import type { Channel, ChannelAdapterInfo, ChannelState } from "../../src/protocol/channel.ts";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { Switch } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { TextArea } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { Facts } from "../design/list.tsx";
import { Failure, Notice, Reason, type Tone } from "../design/notice.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { RelativeTime } from "../design/time.tsx";
import { toast } from "../design/toast.tsx";
import { refresh } from "../state/queries.ts";
import { ChannelDialog } from "./channel-dialog.tsx";
import { relabel, withLabels } from "./labels.ts";

const STATES: Record<ChannelState, [word: string, tone: Tone]> = {
  listening: ["Listening", "good"],
  send_only: ["Sends only", "accent"],
  retrying: ["Retrying", "warn"],
  stopped: ["Stopped", "bad"],
};

const routesOf = ({ id, workspace_id }: Channel) => server.workspaces({ id: workspace_id }).channels({ channelId: id });

function healthOf({ enabled, state, last_error }: Channel): [word: string, tone: Tone] {
  if (!enabled) return ["Off", "neutral"];
  return state === "retrying" && !last_error ? ["Connecting", "neutral"] : STATES[state];
}

interface Props {
  channel: Channel;
  adapter: ChannelAdapterInfo;
}

function SendDialog({ channel, adapter }: Props): ReactNode {
  const draft = useDraft({
    initial: { text: "" },
    named: { text: /^text/ },
    save: (message) =>
      ask(routesOf(channel).send.post(message)).then(
        () => toast("The message was sent."),
        relabel(adapter.config_schema),
      ),
  });
  return (
    <FormDialog title={`Post to ${adapter.display_name}`} action="Send" draft={draft}>
      <TextArea label="Message" required hint="It goes to every chat of this channel." {...draft.bind("text")} />
    </FormDialog>
  );
}

export function ChannelCard({ channel, adapter }: Props): ReactNode {
  const { workspace_id: id, config, enabled, last_error, last_message_at, message_count, channel_budget } = channel;
  const name = adapter.display_name;
  const routes = routesOf(channel);
  const [word, tone] = healthOf(channel);
  const reread = (): Promise<void> => refresh("channels", id);
  const toggle = useMutation({ mutationFn: (on: boolean) => ask(routes.patch({ enabled: on })), onSuccess: reread });
  const test = useMutation({
    mutationFn: () => ask(routes.test.post()).catch(relabel(adapter.config_schema)),
    onSuccess: () => toast("The test message was sent."),
  });
  return (
    <article className="box stack tight" aria-label={name}>
      <div className="row">
        <strong>{name}</strong>
        <Badge tone={tone}>{word}</Badge>
        <span className="grow" />
        <Switch bare label={`${name} is on`} checked={enabled} onValue={toggle.mutate} />
      </div>
      {last_error && (
        <Notice tone="warn">
          <Reason text={withLabels(last_error, adapter.config_schema)} />
        </Notice>
      )}
      <Facts
        facts={[
          ["Chats", config.chat_id || config.channel_id],
          ["Allowed", channel.allowed_users.join(", ") || "Everyone in its chats"],
          ["Messages", channel_budget === null ? message_count : `${message_count} of ${channel_budget}`],
          ["Last one", last_message_at && <RelativeTime key="last" at={last_message_at} />],
        ]}
      />
      <Failure error={toggle.error ?? test.error} />
      <div className="row">
        <Button compact icon={FlaskConical} busy={test.isPending} onClick={() => test.mutate()}>
          Send a test
        </Button>
        <Button
          compact
          variant="quiet"
          icon={Send}
          onClick={() => openDialog(<SendDialog channel={channel} adapter={adapter} />)}
        >
          Post
        </Button>
        <span className="grow" />
        <IconButton
          compact
          icon={Pencil}
          label={`Edit ${name}`}
          onClick={() => openDialog(<ChannelDialog id={id} adapter={adapter} channel={channel} />)}
        />
        <RemoveButton verb="Disconnect" name={name} remove={() => ask(routes.delete()).then(reread)}>
          The agent stops answering there, and the channel's tokens are deleted.
        </RemoveButton>
      </div>
    </article>
  );
}
