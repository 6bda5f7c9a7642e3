const EXEMPT = /^\/(health|metrics|registry\/register|registry\/heartbeat|cp\/.*)$/;

/** Whether a request names another org than this server's. The header routes; it grants nothing. */
export function isForOtherTenant(request: Request, orgId: string | null): boolean {
  const named = orgId && request.headers.get("x-molecule-org-id");
  return Boolean(named) && named !== orgId && !EXEMPT.test(new URL(request.url).pathname);
}
