import type { Environment } from "../../infra/environment.ts";
import type { Vault } from "../../infra/vault.ts";
import type { Approvals } from "../approvals/approvals.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { createBroadcast } from "./broadcast.ts";
import { createChatApprovals } from "./chat-approvals.ts";
import { cleanUpChannels } from "./cleanup.ts";
import { createChatDiscovery } from "./discovery.ts";
import { createEditing } from "./editing.ts";
import { createHistory } from "./history.ts";
import { createInbox } from "./inbox.ts";
import { createIntake } from "./intake.ts";
import { createListeners } from "./listeners.ts";
import { createMemberships } from "./membership.ts";
import { createOutbox } from "./outbox.ts";
import { createPacer } from "./pacer.ts";
import { createRegistry } from "./registry.ts";
import { createChannelStore } from "./store.ts";
import { createTyping } from "./typing.ts";
import { createWebhooks } from "./webhooks.ts";

type Deps = Base & {
  env: Environment;
  vault: Vault;
  events: Events;
  workspaces: Workspaces;
  tasks: Tasks;
  approvals: Approvals;
};

/** A listener or a webhook → intake → inbox → the task pipeline → outbox → the platform. */
export function createChannels(deps: Deps) {
  const registry = createRegistry(deps);
  const stored = {
    ...deps,
    registry,
    pacer: createPacer(deps.clock),
    store: createChannelStore({ ...deps, registry }),
  };
  const outbox = createOutbox(stored);
  const core = { ...stored, outbox, history: createHistory(deps), typing: createTyping(stored) };
  const intake = createIntake({
    ...core,
    inbox: createInbox(core),
    memberships: createMemberships(core),
    chatApprovals: createChatApprovals(core),
  });
  const listeners = createListeners({ ...core, intake });
  cleanUpChannels(core);

  return {
    ...createEditing(core),
    ...createBroadcast(core),
    adapters: registry.describe,
    discover: createChatDiscovery(core),
    webhooks: createWebhooks({ ...core, intake }),
    async stop(): Promise<void> {
      await Promise.all([listeners.stop(), outbox.stop()]);
    },
  };
}

export type Channels = ReturnType<typeof createChannels>;
