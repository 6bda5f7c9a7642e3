import type { ClientAuth, Configuration } from "openid-client";
import { isSecureOrLocal } from "../../infra/addresses.ts";
import { environmentReader } from "../../infra/environment.ts";
import { badRequest, Refusal, UsageError } from "../../infra/errors.ts";
import { messageOf, truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";

const TIMEOUT_SECONDS = 10;
const REDISCOVER_MS = 3_600_000;

/** What ties the provider's answer to the browser that asked. */
export interface Checks {
  state: string;
  nonce: string;
  verifier: string;
}

export interface Person {
  id: string;
  email: string | null;
  emailVerified: boolean;
}

export interface Oidc {
  authorizationUrl(checks: Checks, signUp: boolean): Promise<URL>;
  /** `query` is that of the callback. */
  finish(query: string, checks: Checks): Promise<Person>;
}

/** Null when no provider is set. The provider is first asked at a sign-in, so its outage does not stop a start. */
export function createOidc({ env, site, clock, log }: Base): Oidc | null {
  const read = environmentReader(env);
  const issuer = read.parsed("OIDC_ISSUER", "an https:// URL, or http:// on this machine", parseIssuer);
  const clientId = read.text("OIDC_CLIENT_ID");
  const secret = read.text("OIDC_CLIENT_SECRET");
  if (!issuer && !clientId && !secret) return null;
  if (!issuer || !clientId) throw new UsageError("sign-in needs both OIDC_ISSUER and OIDC_CLIENT_ID");
  const callback = (): string => `${site.url()}/cp/auth/callback`;
  let known: { config: Configuration; until: number } | null = null;

  const discover = async (): Promise<Configuration> => {
    if (known && known.until > clock.now()) return known.config;
    const client = await import("openid-client");
    const options = {
      timeout: TIMEOUT_SECONDS,
      execute: issuer.protocol === "http:" ? [client.allowInsecureRequests] : [],
    };
    const authenticate: ClientAuth = (server, ...rest) => {
      // A provider that lists no method takes Basic. Where both are listed, the body spares us Basic's escaping rules.
      const inBody = server.token_endpoint_auth_methods_supported?.includes("client_secret_post");
      const method = secret ? (inBody ? client.ClientSecretPost : client.ClientSecretBasic)(secret) : client.None();
      return method(server, ...rest);
    };
    const config = await client.discovery(issuer, clientId, undefined, authenticate, options).catch(providerFailed);
    known = { config, until: clock.now() + REDISCOVER_MS };
    return config;
  };

  function providerFailed(error: unknown): never {
    // The library's errors carry the provider's whole answer as their cause, tokens included.
    const code = error instanceof Error && "error" in error ? String(error.error) : undefined;
    const detail = error instanceof Error && error.cause instanceof Error ? error.cause.message : undefined;
    log.warn("the sign-in provider failed", { cause: messageOf(error), code, detail });
    if (code === "invalid_grant") throw badRequest("this sign-in has expired or was used already; sign in again");
    throw new Refusal(502, "the sign-in provider did not answer as it should; the control plane's log has the cause");
  }

  return {
    async authorizationUrl({ state, nonce, verifier }, signUp) {
      const client = await import("openid-client");
      const config = await discover();
      const prompts = config.serverMetadata().prompt_values_supported;
      return client.buildAuthorizationUrl(config, {
        redirect_uri: callback(),
        scope: "openid email",
        state,
        nonce,
        code_challenge: await client.calculatePKCECodeChallenge(verifier),
        code_challenge_method: "S256",
        ...(signUp && Array.isArray(prompts) && prompts.includes("create") ? { prompt: "create" } : {}),
      });
    },
    async finish(query, { state, nonce, verifier }) {
      const client = await import("openid-client");
      const config = await discover();
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
      const tokens = await client.authorizationCodeGrant(config, new URL(callback() + query), checks).catch((error) => {
        if (!(error instanceof client.AuthorizationResponseError)) return providerFailed(error);
        throw badRequest(`the provider refused the sign-in (${truncate(error.error, 60)})`);
      });
      const claims = tokens.claims() ?? providerFailed(new Error("no ID token came"));
      // In the code flow a provider may keep the address out of the ID token.
      const profile =
        claims.email === undefined && config.serverMetadata().userinfo_endpoint
          ? await client.fetchUserInfo(config, tokens.access_token, claims.sub).catch(providerFailed)
          : claims;
      const email = typeof profile.email === "string" ? profile.email.toLowerCase() : null;
      return { id: claims.sub, email, emailVerified: String(profile.email_verified) === "true" };
    },
  };
}

function parseIssuer(text: string): URL | undefined {
  const url = new URL(text);
  return isSecureOrLocal(url) ? url : undefined;
}
