import { readValue, writeValue } from "../../infra/data-dir.ts";
import { sameSecret } from "../../infra/digest.ts";
import type { Base } from "../base.ts";
import type { Vault } from "../secrets/vault.ts";
import { generateToken } from "./credentials.ts";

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
    token = generateToken();
    writeValue(settings.dataDir.adminToken, token);
  }
  if (token.length < STRONG_LENGTH) log.warn("the admin token is short enough to guess; use 32 random characters");
  return {
    id: `admin-token:${vault.fingerprint(token)}`,
    matches: (candidate) => sameSecret(token, candidate),
  };
}
