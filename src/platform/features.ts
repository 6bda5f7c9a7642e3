import type { Environment } from "../infra/environment.ts";
import type { Edge } from "../infra/http/edge.ts";
import type { Backend } from "../infra/launchers/backend.ts";
import { markThreads } from "./a2a/marks.ts";
import { createActivityLog } from "./activity/log.ts";
import { createNotify } from "./activity/notify.ts";
import { createActivityQueries } from "./activity/queries.ts";
import { createApprovals } from "./approvals/approvals.ts";
import { createAudit } from "./audit/audit.ts";
import { loadAdminToken } from "./auth/admin-token.ts";
import { endClaimsOfSpeakers } from "./auth/claims.ts";
import { createCredentials } from "./auth/credentials.ts";
import { createGuard } from "./auth/guard.ts";
import { createIdentities } from "./auth/identity.ts";
import { createRateLimiter } from "./auth/rate-limit.ts";
import { createRouter } from "./auth/router.ts";
import { createSessions } from "./auth/sessions.ts";
import { createTokens } from "./auth/tokens.ts";
import { createBackupSchedule } from "./backup/schedule.ts";
import type { Base } from "./base.ts";
import { createBudgets } from "./budgets/budgets.ts";
import { countReportedTokens } from "./budgets/reported.ts";
import { createUnfinishedImports } from "./bundles/unfinished.ts";
import { createChannels } from "./channels/channels.ts";
import { leadersBackend } from "./cluster/leaders-backend.ts";
import { shareRevocations } from "./cluster/revocations.ts";
import { createDelegations } from "./delegations/delegations.ts";
import { type Dial, systemDial } from "./delivery/dial.ts";
import { createTasks } from "./delivery/tasks.ts";
import { createEvents } from "./events/events.ts";
import { createFeed } from "./events/feed.ts";
import { createInstructions } from "./instructions/instructions.ts";
import { createLifecycle } from "./lifecycle/lifecycle.ts";
import { chooseBackend } from "./lifecycle/provisioner.ts";
import { createBriefing } from "./link/briefing.ts";
import { createCalls } from "./link/calls.ts";
import { createLinks } from "./link/links.ts";
import { createMemories } from "./memory/memories.ts";
import { createModels } from "./models/models.ts";
import { createMetrics } from "./operations/metrics.ts";
import { createPlugins } from "./plugins/plugins.ts";
import { createBusyQueue } from "./proxy/busy-queue.ts";
import { createProxy } from "./proxy/proxy.ts";
import { startPruning } from "./pruning/pruning.ts";
import { createRecords } from "./records/records.ts";
import { createAddressGuard, type Resolver, systemResolver } from "./registry/address-guard.ts";
import { createDiscovery } from "./registry/discovery.ts";
import { createHeartbeats } from "./registry/heartbeats.ts";
import { createRegistration } from "./registry/registration.ts";
import { createSchedules } from "./schedules/schedules.ts";
import { createSecrets } from "./secrets/secrets.ts";
import { openVault } from "./secrets/vault.ts";
import { createTemplates } from "./templates/templates.ts";
import { createWorkspaces } from "./workspaces/workspaces.ts";

/** The server's ways to the outside, which a test may replace. */
export interface Overrides {
  resolve?: Resolver;
  dial?: Dial;
  backend?: Backend;
}

/** Makes every feature, in layers: each is given the ones before it and takes those that it names. */
export async function createFeatures(base: Base, env: Environment, overrides: Overrides, edge: () => Edge) {
  const { resolve = systemResolver, dial = systemDial } = overrides;
  const backend = leadersBackend(base, overrides.backend ?? (await chooseBackend({ ...base, env })));
  const vault = await openVault(base);
  const events = createEvents(base);
  const credentials = shareRevocations(base, createCredentials(base));
  const adminToken = loadAdminToken({ ...base, vault });
  const secrets = createSecrets({ ...base, vault, events });
  const core = {
    ...base,
    env,
    vault,
    events,
    credentials,
    adminToken,
    secrets,
    backend,
    resolve,
    dial,
    rateLimiter: createRateLimiter(base),
    identities: createIdentities({ ...base, credentials, adminToken }),
    workspaces: createWorkspaces({ ...base, events, secrets }),
    activityLog: createActivityLog({ ...base, events }),
    addressGuard: createAddressGuard({ ...base, resolve, ownPort: () => [edge().port, edge().localPort] }),
  };

  const budgeted = { ...core, budgets: createBudgets(core) };
  const services = {
    ...budgeted,
    router: createRouter(createGuard(core)),
    sessions: createSessions(core),
    tokens: createTokens(core),
    feed: createFeed(core),
    metrics: createMetrics({ openSockets: () => edge().openSockets() }),
    records: createRecords(core),
    registration: createRegistration(core),
    heartbeats: createHeartbeats(core),
    discovery: createDiscovery(core),
    activity: createActivityQueries(core),
    instructions: createInstructions(core),
    templates: createTemplates(core),
    models: createModels(budgeted),
    tasks: createTasks(budgeted),
  };

  const messaging = {
    ...services,
    notify: createNotify({ ...services, inbox: services.tasks.inbox }),
    delegations: createDelegations(services),
    memories: await createMemories(services),
    schedules: createSchedules(services),
    plugins: createPlugins(services),
    approvals: createApprovals(services),
    busyQueue: createBusyQueue(services),
  };

  const links = createLinks({
    ...messaging,
    briefing: createBriefing(messaging),
    answerCall: createCalls(messaging),
    launches: backend.launches,
  });

  const audit = createAudit(messaging);
  markThreads(messaging);
  endClaimsOfSpeakers(messaging);
  countReportedTokens(messaging);
  startPruning({ ...core, audit });

  const running = {
    ...messaging,
    links,
    audit,
    backups: createBackupSchedule(core),
    channels: createChannels(messaging),
    proxy: createProxy({ ...messaging, links }),
    lifecycle: createLifecycle({ ...messaging, serverUrl: () => edge().url }),
  };

  return { ...running, unfinishedImports: createUnfinishedImports(running) };
}

export type Features = Awaited<ReturnType<typeof createFeatures>>;
