import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import { afterTest } from "./cleanup.ts";

const CLIENT = { client_id: "molecule", client_secret: "secret of the test: with+odd/characters" };
const KEY = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
const FORM = `<!doctype html><title>Provider</title><link rel="icon" href="data:,">
<form><label>Account <input name="account"></label><button>Continue</button></form>`;

/**
 * A real `oidc-provider` for the control plane at `siteUrl`; `env` holds that one's settings. Its form takes any name:
 * `ada` signs in as ada@example.com, `unverified-ada` with that address unverified, and `nobody` is refused.
 */
export async function startOidcProvider(siteUrl, { method = "client_secret_basic" } = {}) {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(url, {
    clients: [{ ...CLIENT, redirect_uris: [`${siteUrl}/cp/auth/callback`], token_endpoint_auth_method: method }],
    clientAuthMethods: [method],
    jwks: { keys: [KEY] },
    cookies: { keys: ["cookie key of the test"] },
    claims: { email: ["email", "email_verified"] },
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({
        sub,
        email: `${sub.replace("unverified-", "")}@Example.com`,
        email_verified: !sub.startsWith("unverified-"),
      }),
    }),
  });

  async function interact(request, response) {
    const accountId = new URL(request.url, url).searchParams.get("account");
    if (!accountId) return response.writeHead(200, { "content-type": "text/html" }).end(FORM);
    if (accountId === "nobody") return provider.interactionFinished(request, response, { error: "access_denied" });
    const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
    grant.addOIDCScope("openid email");
    await provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  }

  const serve = provider.callback();
  server.on("request", (request, response) =>
    (request.url.startsWith("/interaction/") ? interact : serve)(request, response),
  );
  function stop() {
    server.closeAllConnections();
    server.close();
  }
  afterTest(stop);
  return {
    url,
    stop,
    env: { OIDC_ISSUER: url, OIDC_CLIENT_ID: CLIENT.client_id, OIDC_CLIENT_SECRET: CLIENT.client_secret },
  };
}
