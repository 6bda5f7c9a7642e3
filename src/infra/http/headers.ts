const SECURITY_HEADERS = Object.entries({
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
  "referrer-policy": "strict-origin-when-cross-origin",
  "permissions-policy": "camera=(), microphone=(), geolocation=()",
});

export function addSecurityHeaders(headers: Headers, secure: boolean): void {
  for (const [name, value] of SECURITY_HEADERS) headers.set(name, value);
  if (secure) headers.set("strict-transport-security", "max-age=31536000");
  if (!headers.has("content-security-policy")) headers.set("content-security-policy", "default-src 'self'");
}

export function addCorsHeaders(headers: Headers, origin: string | null, allowed: readonly string[]): void {
  if (allowed.length > 0) headers.append("vary", "Origin");
  if (origin === null || !allowed.includes(origin)) return;
  headers.set("access-control-allow-origin", origin);
  headers.set("access-control-allow-credentials", "true");
  headers.set(
    "access-control-expose-headers",
    "Retry-After, X-RateLimit-Limit, X-RateLimit-Remaining, X-RateLimit-Reset",
  );
}

export function answerPreflight(origin: string, allowed: readonly string[]): Response {
  if (!allowed.includes(origin)) {
    return Response.json({ error: "this origin is not listed in CORS_ORIGINS" }, { status: 403 });
  }
  return new Response(null, {
    status: 204,
    headers: {
      "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE, OPTIONS",
      "access-control-allow-headers":
        "Origin, Content-Type, Authorization, X-Workspace-ID, X-Timeout, X-Molecule-Org-Id, X-Molecule-Org-Slug, A2A-Version",
      "access-control-max-age": "600",
    },
  });
}
