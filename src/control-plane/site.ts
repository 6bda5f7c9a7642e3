import type { Settings } from "./settings.ts";

export const SLUG = /^[a-z][a-z0-9-]{2,31}$/;
const RESERVED = ["app", "www", "api", "admin", "cp", "dashboard", "billing", "status", "docs"];

/** The addresses of the control plane and its tenants, as a browser sees them. Known once the server listens. */
export interface Site {
  url(): string;
  tenantUrl(slug: string): string;
  isReserved(slug: string): boolean;
  /** The slug that a `Host` header names, whether or not there is such an org. */
  slugOfHost(host: string | null): string | null;
  /** Null unless scheme and port are ours too. */
  slugOfOrigin(origin: string): string | null;
  /** Whether a browser may be sent there: the control plane, `APP_DOMAIN` or a name below it. */
  isOurs(url: URL): boolean;
  /** The domain with which browsers share a cookie of the control plane's, if there is one. */
  cookieDomain(): string | null;
}

export function createSite({ externalUrl, appDomain, tls }: Settings, port: () => number): Site {
  const ownHost = externalUrl ? new URL(externalUrl).hostname : appDomain;
  const url = (): string => externalUrl ?? new URL(`${tls ? "https" : "http"}://${appDomain}:${port()}`).origin;
  const isReserved = (slug: string): boolean => RESERVED.includes(slug) || `${slug}.${appDomain}` === ownHost;

  function tenantUrl(slug: string): string {
    const address = new URL(url());
    address.hostname = `${slug}.${appDomain}`;
    return address.origin;
  }

  function slugOfHost(host: string | null): string | null {
    const name = host?.toLowerCase().replace(/\.?(:\d+)?$/, "") ?? "";
    const slug = name.endsWith(`.${appDomain}`) ? name.slice(0, -appDomain.length - 1) : "";
    return SLUG.test(slug) && !isReserved(slug) ? slug : null;
  }

  return {
    url,
    tenantUrl,
    isReserved,
    slugOfHost,
    slugOfOrigin(origin) {
      const slug = slugOfHost(URL.parse(origin)?.host ?? null);
      return slug && tenantUrl(slug) === origin ? slug : null;
    },
    isOurs({ protocol, port, hostname, username, password }) {
      const own = new URL(url());
      const named = hostname === ownHost || `.${hostname}`.endsWith(`.${appDomain}`);
      return named && protocol === own.protocol && port === own.port && !username && !password;
    },
    // Browsers take a name of one label, such as `localhost`, for a public suffix.
    cookieDomain: () => (appDomain.includes(".") && `.${ownHost}`.endsWith(`.${appDomain}`) ? appDomain : null),
  };
}
