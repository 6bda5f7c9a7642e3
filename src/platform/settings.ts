import { type AddressRange, parseOrigin, parseRange } from "../infra/addresses.ts";
import type { ControlPlaneAddress } from "../infra/control-plane.ts";
import { type DataDir, dataDirAt } from "../infra/data-dir.ts";
import { type Environment, environmentReader } from "../infra/environment.ts";
import { readTlsFiles, type TlsFiles } from "../infra/http/certificate.ts";
import { readImageName } from "../infra/launchers/docker/names.ts";
import { LOG_FORMATS, LOG_LEVELS, type LogFormat, type LogLevel } from "../infra/log.ts";
import { parseKey } from "../infra/vault.ts";

const PROVISIONERS = ["auto", "process", "docker", "swarm", "cp", "none"] as const;

export interface Settings {
  host: string;
  port: number;
  tls: TlsFiles | null;
  dataDir: DataDir;
  orgTemplatesDir: string | null;
  databaseUrl: string | null;
  redisUrl: string | null;
  provisioner: (typeof PROVISIONERS)[number];
  provisionTimeoutSeconds: number | null;
  /** In which our own agent runs. */
  baseImage: string | null;
  /** Of image runtimes, by the name of their variable. */
  images: Map<string, string>;
  awarenessUrl: string | null;
  logLevel: LogLevel;
  logFormat: LogFormat;
  adminToken: string | null;
  encryptionKey: Buffer | null;
  externalUrl: string | null;
  trustedProxies: AddressRange[];
  corsOrigins: string[];
  rateLimit: number;
  orgId: string | null;
  orgSlug: string | null;
  /** Set for a hosted org, whose admins do not own this machine. */
  controlPlane: (ControlPlaneAddress & { home: string | null }) | null;
  development: boolean;
  testTokens: boolean;
  agentAllowRanges: AddressRange[];
  maxHops: number;
  maxTasksPerRoot: number;
  pushIdleSeconds: number;
  retentionDays: number;
}

/** Throws a `UsageError` that names the variable. */
export function readSettings(env: Environment): Settings {
  const read = environmentReader(env);
  const ranges = (name: string): AddressRange[] =>
    read.list(name, "addresses or ranges such as 10.0.0.0/8", parseRange);
  const image = (name: string): string | null => readImageName(read, name);
  const imageVariables = Object.keys(env).filter((name) => name.startsWith("MOLECULE_IMAGE_") && read.text(name));
  const stage = read.text("MOLECULE_ENV");
  const home = read.url("MOLECULE_CP_HOME_URL", ["http", "https"]);
  const upstream = read.url("CP_UPSTREAM_URL", ["http", "https"]);
  return {
    host: read.text("MOLECULE_HOST") ?? "127.0.0.1",
    port: read.integer("PORT", 0, 65_535) ?? 8080,
    tls: readTlsFiles(read),
    dataDir: dataDirAt(read.text("MOLECULE_DATA_DIR") ?? undefined),
    orgTemplatesDir: read.text("MOLECULE_ORG_TEMPLATES_DIR"),
    databaseUrl: read.url("DATABASE_URL", ["postgres", "postgresql"]),
    redisUrl: read.url("REDIS_URL", ["redis", "rediss"]),
    provisioner: read.choice("MOLECULE_PROVISIONER", PROVISIONERS) ?? "auto",
    provisionTimeoutSeconds: read.integer("PROVISION_TIMEOUT_SECONDS", 1, 86_400),
    baseImage: image("MOLECULE_AGENT_IMAGE"),
    images: new Map(imageVariables.map((name) => [name, image(name) ?? ""])),
    awarenessUrl: read.url("AWARENESS_URL", ["http", "https"]),
    logLevel: read.choice("MOLECULE_LOG_LEVEL", LOG_LEVELS) ?? "info",
    logFormat: read.choice("MOLECULE_LOG_FORMAT", LOG_FORMATS) ?? (process.stderr.isTTY ? "text" : "json"),
    adminToken: read.parsed("ADMIN_TOKEN", "printable ASCII without spaces", (text) => /^[!-~]+$/.exec(text)?.[0]),
    encryptionKey: read.parsed("SECRETS_ENCRYPTION_KEY", "32 bytes, raw or in base64", parseKey),
    externalUrl: read.url("EXTERNAL_PLATFORM_URL", ["http", "https"])?.replace(/\/+$/, "") ?? null,
    trustedProxies: ranges("MOLECULE_TRUSTED_PROXIES"),
    corsOrigins: read.list("CORS_ORIGINS", "origins such as https://app.example.com", parseOrigin),
    rateLimit: read.integer("RATE_LIMIT", 1, 1e12) ?? 600,
    orgId: read.text("MOLECULE_ORG_ID"),
    orgSlug: read.text("MOLECULE_ORG_SLUG"),
    controlPlane: upstream ? { url: upstream, socket: read.text("MOLECULE_CP_SOCKET"), home } : null,
    development: stage === "development" || stage === "dev",
    testTokens: stage !== "production" || read.text("MOLECULE_ENABLE_TEST_TOKENS") === "1",
    agentAllowRanges: ranges("MOLECULE_AGENT_ALLOW_CIDRS"),
    maxHops: read.integer("MOLECULE_MAX_HOPS", 1, 1000) ?? 25,
    maxTasksPerRoot: read.integer("MOLECULE_MAX_TASKS_PER_ROOT", 1, 100_000) ?? 500,
    pushIdleSeconds: read.integer("A2A_IDLE_TIMEOUT_SECONDS", 1, 86_400) ?? 300,
    retentionDays: read.integer("ACTIVITY_RETENTION_DAYS", 1, 36_500) ?? 7,
  };
}
