import { MessagesSquare } from "lucide-react";
import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Loaded, Section } from "../design/page.tsx";
import { useLiveQuery } from "../views/live-query.ts";
import { ChannelCard } from "./channel-card.tsx";
import { ChannelDialog } from "./channel-dialog.tsx";

export function ChannelsTab({ id }: { id: string }): ReactNode {
  const query = useLiveQuery(
    ["channels", id],
    () => Promise.all([ask(server.channels.adapters.get()), ask(server.workspaces({ id }).channels.get())]),
    ({ event, workspace_id }) => workspace_id === id && event.startsWith("CHANNEL_"),
  );
  return (
    <Loaded query={query} what="the channels">
      {([adapters, channels]) => {
        const unused = adapters.filter(({ type }) => !channels.some(({ channel_type }) => channel_type === type));
        return (
          <div className="stack">
            {channels.map((channel) => {
              const adapter = adapters.find(({ type }) => type === channel.channel_type);
              return adapter && <ChannelCard key={channel.id} channel={channel} adapter={adapter} />;
            })}
            {unused.length > 0 && (
              <Section title="Connect a channel" hint="Let people talk to this agent from their own chat app.">
                <List label="Chat apps">
                  {unused.map((adapter) => (
                    <Row
                      key={adapter.type}
                      lead={<MessagesSquare className="faint" />}
                      title={adapter.display_name}
                      actions={
                        <Button
                          compact
                          aria-label={`Connect ${adapter.display_name}`}
                          onClick={() => openDialog(<ChannelDialog id={id} adapter={adapter} />)}
                        >
                          Connect
                        </Button>
                      }
                    />
                  ))}
                </List>
              </Section>
            )}
          </div>
        );
      }}
    </Loaded>
  );
}
