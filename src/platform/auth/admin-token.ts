import { readValue, writeValue } from "../../infra/data-dir.ts";
import { randomToken, sameSecret } from "../../infra/digest.ts";
import type { Vault } from "../../infra/vault.ts";
import type { Base } from "../base.ts";

const STRONG_LENGTH = 16;

export interface AdminToken {
  /** Changes with the token, so that sessions opened with an old one end. */
  id: string;
  matches(token: string): boolean;
}

export function loadAdminToken({
  settings,
  log,
  vault,
}: Pick<Base, "settings" | "log"> & { vault: Vault }): AdminToken {
  let token = settings.adminToken ?? readValue(settings.dataDir.adminToken);
  if (!token) {
    token = randomToken();
    writeValue(settings.dataDir.adminToken, token);
  }
  if (token.length < STRONG_LENGTH) log.warn("the admin token is short enough to guess; use 32 random characters");
  return {
    id: `admin-token:${vault.fingerprint(token)}`,
    matches: (candidate) => sameSecret(token, candidate),
  };
}
