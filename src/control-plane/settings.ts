import { homedir } from "node:os";
import { join } from "node:path";
import { type AddressRange, isAddress, parseOrigin, parseRange } from "../infra/addresses.ts";
import { type DataDir, dataDirAt } from "../infra/data-dir.ts";
import { type Environment, environmentReader } from "../infra/environment.ts";
import { readTlsFiles, type TlsFiles } from "../infra/http/certificate.ts";
import { LOG_FORMATS, LOG_LEVELS, type LogFormat, type LogLevel } from "../infra/log.ts";
import { parseKey } from "../infra/vault.ts";

const DOMAIN = /^(?=.{1,220}$)[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/;

export interface Settings {
  host: string;
  port: number;
  tls: TlsFiles | null;
  dataDir: DataDir;
  databaseUrl: string | null;
  /** `CP_BASE_URL`. Read addresses from `Site`, which knows the default. */
  externalUrl: string | null;
  appDomain: string;
  trustedProxies: AddressRange[];
  operatorToken: string | null;
  adminUserIds: string[];
  provisionSecret: string | null;
  encryptionKey: Buffer | null;
  rateLimit: number;
  orgsPerUser: number;
  logLevel: LogLevel;
  logFormat: LogFormat;
}

/** Throws a `UsageError` that names the variable. */
export function readSettings(env: Environment): Settings {
  const read = environmentReader(env);
  const token = (name: string): string | null =>
    read.parsed(
      name,
      "at least 16 printable ASCII characters without spaces",
      (text) => /^[!-~]{16,}$/.exec(text)?.[0],
    );
  return {
    host: read.text("MOLECULE_HOST") ?? "127.0.0.1",
    port: read.integer("PORT", 0, 65_535) ?? 9090,
    tls: readTlsFiles(read),
    dataDir: dataDirAt(read.text("MOLECULE_DATA_DIR") ?? join(homedir(), ".molecule-control-plane")),
    databaseUrl: read.url("DATABASE_URL", ["postgres", "postgresql"]),
    externalUrl: read.parsed("CP_BASE_URL", "an address without a path, such as https://app.example.com", parseOrigin),
    appDomain: read.parsed("APP_DOMAIN", "a domain name, such as example.com", parseDomain) ?? "localhost",
    trustedProxies: read.list("MOLECULE_TRUSTED_PROXIES", "addresses or ranges such as 10.0.0.0/8", parseRange),
    operatorToken: token("CP_ADMIN_API_TOKEN"),
    adminUserIds: read.list("CP_ADMIN_USER_IDS", "user ids", (id) => id),
    provisionSecret: token("PROVISION_SHARED_SECRET"),
    encryptionKey: read.parsed("SECRETS_ENCRYPTION_KEY", "32 bytes, raw or in base64", parseKey),
    rateLimit: read.integer("RATE_LIMIT", 1, 1e12) ?? 600,
    orgsPerUser: read.integer("CP_MAX_ORGS_PER_USER", 0, 100_000) ?? 10,
    logLevel: read.choice("MOLECULE_LOG_LEVEL", LOG_LEVELS) ?? "info",
    logFormat: read.choice("MOLECULE_LOG_FORMAT", LOG_FORMATS) ?? (process.stderr.isTTY ? "text" : "json"),
  };
}

function parseDomain(text: string): string | undefined {
  const domain = text.toLowerCase().replace(/\.$/, "");
  return DOMAIN.test(domain) && !isAddress(domain) ? domain : undefined;
}
