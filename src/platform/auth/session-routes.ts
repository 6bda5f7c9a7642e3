import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import { KIB } from "../../protocol/sizes.ts";
import type { Settings } from "../settings.ts";
import { requireKnownOrigin, setSessionCookie } from "./browser.ts";
import type { AdminCaller } from "./caller.ts";
import type { Router } from "./router.ts";
import { SESSION_SECONDS, type Sessions } from "./sessions.ts";

const CONTROL_PLANE_COOKIE = "mcp_session";

export function sessionRoutes({
  router,
  sessions,
  settings,
}: {
  router: Router;
  sessions: Sessions;
  settings: Settings;
}) {
  function hostingOf(request: Request) {
    const { controlPlane, orgSlug: slug } = settings;
    if (!controlPlane || !slug) return undefined;
    const has_cookie = new Bun.CookieMap(request.headers.get("cookie") ?? "").has(CONTROL_PLANE_COOKIE);
    return { slug, home: controlPlane.home, has_cookie };
  }

  return router()
    .get(
      "/auth/session",
      ({ caller, request }) => ({ signed_in: caller.kind === "admin", hosted: hostingOf(request) }),
      {
        access: "public",
        detail: { summary: "Whether this browser is signed in, and whether a control plane hosts this org" },
      },
    )
    .post(
      "/auth/sign-in",
      async ({ body, request }) => {
        if (request.headers.has("origin")) requireKnownOrigin(request, settings);
        setSessionCookie(request, await sessions.signIn(body, Exchange.of(request).address), SESSION_SECONDS);
        return { signed_in: true };
      },
      {
        access: { who: "public", limit: 16 * KIB },
        body: t.Object({ code: t.Optional(t.String()), token: t.Optional(t.String()) }),
        detail: { summary: "Exchange a sign-in code, the admin token or an org API key for a session cookie" },
      },
    )
    .post(
      "/auth/sign-out",
      async ({ caller, request }) => {
        if (caller.kind === "admin") await sessions.signOut(caller.credentialId);
        setSessionCookie(request, "", 0);
        return { signed_in: false };
      },
      { access: "public", detail: { summary: "End this browser's session" } },
    )
    .post(
      "/auth/sign-in-links",
      ({ caller, request }) => sessions.createLink(Exchange.of(request).publicUrl, (caller as AdminCaller).issuer),
      { access: "admin", detail: { summary: "Make a single-use sign-in link" } },
    );
}
