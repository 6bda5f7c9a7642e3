import type { Environment } from "../../infra/environment.ts";
import { UsageError } from "../../infra/errors.ts";
import { readSettings } from "../../platform/settings.ts";
import { messageOf } from "../../protocol/values.ts";
import { checkDocker, checkSandbox } from "./agents.ts";
import { checkRedis, examineDatabase } from "./database.ts";
import { type Finding, faultFrom, type Subject } from "./finding.ts";
import { checkDataFolder } from "./folder.ts";
import { examineKeys } from "./keys.ts";
import { checkCertificate, checkOutbound } from "./network.ts";
import { checkBackups, examineServer } from "./server.ts";
import { checkChannels, checkProviders } from "./services.ts";

export interface Result extends Finding {
  check: string;
}

type Check = () => Finding | Finding[] | Promise<Finding | Finding[]>;

/** Yields in a fixed order, while the checks that wait on the network run side by side. */
export async function* examine(env: Environment): AsyncGenerator<Result> {
  let subject: Subject;
  try {
    subject = { env, settings: readSettings(env) };
  } catch (error) {
    yield { check: "settings", ...thrown(error) };
    return;
  }

  await using database = await examineDatabase(subject);
  const keys = examineKeys(subject, database);
  const stored = keys.then(
    ({ vault }) => vault && database.read && { read: database.read, vault },
    () => undefined,
  );
  const server = examineServer(subject, database.isNew === true);
  const docker = checkDocker(subject);
  const checks: Record<string, Check> = {
    "data folder": () => checkDataFolder(subject),
    keys: async () => (await keys).findings,
    database: () => database.finding,
    redis: () => checkRedis(subject),
    server: async () => (await server).finding,
    docker: () => docker,
    sandbox: async () => checkSandbox(subject, await docker),
    certificate: () => checkCertificate(subject),
    outbound: () => checkOutbound(subject),
    models: async () => checkProviders(subject, await stored),
    channels: async () => checkChannels(subject, await stored),
    backups: async () => checkBackups(subject, await server.catch(() => ({}))),
  };
  const started = Object.entries(checks).map(([check, run]) => ({ check, found: Promise.try(run).catch(thrown) }));
  for (const { check, found } of started) {
    for (const finding of [await found].flat()) yield { check, ...finding };
  }
}

function thrown(error: unknown): Finding {
  const otherwise = error instanceof UsageError ? "correct that setting" : "mend that, or run as the server's user";
  return faultFrom(messageOf(error), otherwise);
}
