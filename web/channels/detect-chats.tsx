import { useMutation } from "@tanstack/react-query";
import { Radar } from "lucide-react";
import type { ReactNode } from "react";
import type { ChannelAdapterInfo } from "../../src/protocol/channel.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { List } from "../design/list.tsx";
import { Failure, Notice, Reason } from "../design/notice.tsx";
import { relabel } from "./labels.ts";

/** A space does not separate them, since a phone number may hold some. */
export function idsIn(text: string): string[] {
  return [...new Set(text.split(",").map((id) => id.trim()))].filter(Boolean);
}

interface Props {
  workspaceId: string;
  adapter: ChannelAdapterInfo;
  token: string;
  /** The ids of the ticked chats, with commas between. */
  chosen: string;
  onChosen(ids: string): void;
}

export function DetectChats({ workspaceId, adapter, token, chosen, onChosen }: Props): ReactNode {
  const detect = useMutation({
    mutationFn: () =>
      ask(
        server.channels.discover.post({
          channel_type: adapter.type,
          bot_token: token.trim(),
          workspace_id: workspaceId,
        }),
      ).catch(relabel(adapter.config_schema)),
  });
  const found = detect.data;
  const ids = idsIn(chosen);
  const tick = (id: string, on: boolean): void =>
    onChosen((on ? [...ids, id] : ids.filter((other) => other !== id)).join(", "));
  return (
    <div className="stack tight">
      <div className="row">
        <Button icon={Radar} busy={detect.isPending} disabled={!token.trim()} onClick={() => detect.mutate()}>
          Detect Chats
        </Button>
        <p className="faint small prose">
          {found ? `Connected to @${found.bot_username}.` : "First send the bot a message, or add it to a group."}
        </p>
      </div>
      <Failure error={detect.error} />
      {found?.chats.length === 0 && (
        <Notice tone="neutral">
          <Reason text={found.hint || "no chats yet; send the bot a message, then detect again"} />
        </Notice>
      )}
      {found && found.chats.length > 0 && (
        <List label="Chats">
          {found.chats.map(({ chat_id, name, type: kind }) => (
            <li key={chat_id}>
              <label className="row">
                <input
                  type="checkbox"
                  checked={ids.includes(chat_id)}
                  onChange={(event) => tick(chat_id, event.target.checked)}
                />
                <span className="grow truncate">{name}</span>
                <span className="faint small">{kind}</span>
              </label>
            </li>
          ))}
        </List>
      )}
      {found?.privacy_warning && (
        <Notice tone="warn">
          <Reason text={found.privacy_warning} />
        </Notice>
      )}
    </div>
  );
}
