import { t } from "elysia";
import { Refusal } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Legal } from "../legal/legal.ts";
import type { Members } from "../orgs/members.ts";
import { noticePage } from "../pages/plain-page.ts";
import { userOf } from "./caller.ts";
import { cookieHeader } from "./cookies.ts";
import type { Router } from "./router.ts";
import { SESSION_COOKIE, type Sessions } from "./sessions.ts";
import type { SignIn } from "./sign-in.ts";

/** These set cookies for the host that was asked, so on a tenant's host too the control plane answers them itself. */
export const ANSWERED_ON_EVERY_HOST = /^https?:\/\/[^/]*\/cp\/auth\/(login|signup|arrive)(\?|$)/;

const Text = t.Optional(t.String());

interface Deps extends Base {
  router: Router;
  signIn: SignIn;
  sessions: Sessions;
  members: Members;
  legal: Legal;
}

export function authRoutes({ router, site, signIn, sessions, members, legal }: Deps) {
  /** A person meets these routes in the address bar, where JSON would be a dead end. */
  async function step(request: Request, work: () => Promise<Response> | Response): Promise<Response> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Refusal && request.headers.get("accept")?.includes("text/html"))) throw error;
      return noticePage("Could not sign in", error, site.url());
    }
  }

  const entry = <const Name extends "login" | "signup">(name: Name) =>
    router().get(
      `/cp/auth/${name}`,
      ({ request, query }) =>
        step(request, () =>
          signIn.begin(request, { returnTo: query.return_to, signUp: name === "signup", moved: query.moved === "1" }),
        ),
      {
        access: "public",
        query: t.Object({ return_to: Text, moved: Text }),
        detail: { summary: "Go to the sign-in provider" },
      },
    );

  return router()
    .use(entry("login"))
    .use(entry("signup"))
    .get("/cp/auth/callback", ({ request }) => step(request, () => signIn.callback(request)), {
      access: "public",
      detail: { summary: "Return from the provider, and open a session" },
    })
    .get(
      "/cp/auth/handover",
      ({ request, query: { return_to, mark, entry } }) =>
        step(request, () => signIn.handOver(request, { returnTo: return_to, mark, signUp: entry === "signup" })),
      {
        access: "public",
        query: t.Object({ return_to: t.String(), mark: t.String({ maxLength: 64 }), entry: Text }),
        detail: { summary: "Carry a session to an org's host" },
      },
    )
    .get("/cp/auth/arrive", ({ request, query }) => step(request, () => signIn.arrive(request, query.code)), {
      access: "public",
      query: t.Object({ code: t.String() }),
      detail: { summary: "Set the cookie on an org's host" },
    })
    .get(
      "/cp/auth/me",
      async ({ caller }) => {
        const { id, email, through } = userOf(caller);
        const orgs = await members.orgsOf(id);
        const org = through ? orgs.find(({ slug }) => slug === through) : orgs[0];
        return { user_id: id, org_id: org?.id ?? null, email };
      },
      { access: "user", detail: { summary: "Who is signed in" } },
    )
    .get(
      "/cp/auth/tenant-member",
      async ({ caller, query: { slug } }) => {
        const { id, through } = userOf(caller);
        const org = (through ?? slug) === slug && (await members.orgsOf(id)).find((org) => org.slug === slug);
        return { member: Boolean(org && !org.erasure_step), user_id: id };
      },
      { access: "user", query: t.Object({ slug: t.String() }), detail: { summary: "Whether the user is a member" } },
    )
    .get("/cp/auth/terms-status", async ({ caller }) => ({ accepted: await legal.hasAccepted(caller.id) }), {
      access: "user",
      detail: { summary: "Whether the user has accepted the current terms" },
    })
    .post(
      "/cp/auth/accept-terms",
      async ({ caller }) => {
        await legal.accept(caller.id);
        return { accepted: true };
      },
      { access: "user", detail: { summary: "Accept the current terms" } },
    )
    .post(
      "/cp/auth/signout",
      async ({ caller }) => {
        await sessions.end(userOf(caller).sessionId);
        return new Response(null, { status: 204, headers: { "set-cookie": cookieHeader(site, SESSION_COOKIE) } });
      },
      { access: "user", detail: { summary: "End the session, on every org" } },
    );
}
