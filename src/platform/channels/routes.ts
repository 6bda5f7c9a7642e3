import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { ChangeChannel, CreateChannel, DiscoverChats } from "../../protocol/channel.ts";
import type { Router } from "../auth/router.ts";
import type { Channels } from "./channels.ts";
import { toChannel } from "./row.ts";

export function channelRoutes({ router, channels }: { router: Router; channels: Channels }) {
  const edits = { who: "self", invalid: "invalid channel config" } as const;

  return router()
    .get("/channels/adapters", () => channels.adapters(), {
      access: "member",
      detail: { summary: "List the chat platforms, each with the fields of its config" },
    })
    .post(
      "/channels/discover",
      ({ body, request }) => {
        Exchange.of(request).keepOpen();
        return channels.discover(body);
      },
      {
        access: "admin",
        transform: nullsAsAbsent(),
        body: DiscoverChats,
        detail: { summary: "List the chats that a Telegram bot has heard from" },
      },
    )
    .get(
      "/workspaces/:id/channels",
      async ({ params, principal }) => (await channels.list(params.id)).map((one) => toChannel(one, principal())),
      {
        access: "self",
        detail: { summary: "List a workspace's chat channels with their health; secrets are masked" },
      },
    )
    .post(
      "/workspaces/:id/channels",
      async ({ params, body, principal, status }) => {
        const { id, channel_type, enabled } = await channels.create(params.id, body, principal());
        return status(201, { id, channel_type, enabled: enabled === 1 });
      },
      {
        access: edits,
        transform: nullsAsAbsent(),
        body: CreateChannel,
        detail: { summary: "Link a workspace to a chat platform" },
      },
    )
    .patch(
      "/workspaces/:id/channels/:channelId",
      async ({ params, body, principal }) => {
        await channels.change(params.id, params.channelId, body, principal());
        return { status: "updated" };
      },
      {
        access: edits,
        transform: nullsAsAbsent("channel_budget"),
        body: ChangeChannel,
        detail: { summary: "Change, enable or disable a channel" },
      },
    )
    .delete(
      "/workspaces/:id/channels/:channelId",
      async ({ params, principal }) => {
        await channels.remove(params.id, params.channelId, principal());
        return { status: "deleted" };
      },
      { access: "self", detail: { summary: "Delete a channel, with its conversations and unsent replies" } },
    )
    .post(
      "/workspaces/:id/channels/:channelId/send",
      async ({ params, body, request }) => {
        Exchange.of(request).keepOpen();
        await channels.send(await channels.require(params.id, params.channelId), body.text);
        return { status: "sent" };
      },
      {
        access: "self",
        body: t.Object({ text: t.String({ description: "Markdown" }) }),
        detail: { summary: "Send a message to every chat of a channel" },
      },
    )
    .post(
      "/workspaces/:id/channels/:channelId/test",
      async ({ params, request }) => {
        Exchange.of(request).keepOpen();
        await channels.test(await channels.require(params.id, params.channelId));
        return { status: "ok", message: "test message sent" };
      },
      { access: "self", detail: { summary: "Send a test message to every chat of a channel" } },
    )
    .post("/webhooks/:type", ({ params, request }) => channels.webhooks.receive(params.type, request), {
      // The signature is the credential.
      access: { who: "public", rawBody: true },
      detail: { summary: "Take a signed event from a chat platform" },
    })
    .get("/webhooks/:type", ({ params, request }) => channels.webhooks.handshake(params.type, request), {
      access: "public",
      detail: { summary: "Answer a chat platform's check of its webhook address" },
    });
}
