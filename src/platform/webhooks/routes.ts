import type { Router } from "../auth/router.ts";
import { createGithubWebhook, type GithubDeps } from "./github.ts";

export function webhookRoutes({ router, ...deps }: GithubDeps & { router: Router }) {
  const github = createGithubWebhook(deps);
  // The signature is the credential.
  const access = { who: "public", rawBody: true } as const;

  return router()
    .post("/webhooks/github", ({ request }) => github(request), {
      access,
      detail: { summary: "Take a signed GitHub event, which may start schedules" },
    })
    .post("/webhooks/github/:id", ({ request, params }) => github(request, params.id), {
      access,
      detail: { summary: "Take a signed GitHub event, and tell a workspace of comments and failed workflow runs" },
    });
}
