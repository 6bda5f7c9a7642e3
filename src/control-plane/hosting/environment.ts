import { SERVER_ENGINE } from "../../infra/engine.ts";
import type { Environment } from "../../infra/environment.ts";
import type { Base } from "../base.ts";
import type { Org } from "../database.ts";
import type { TenantKeys } from "./keys.ts";
import type { HostingSettings } from "./settings.ts";

type Deps = Pick<Base, "settings" | "site"> & { terms: HostingSettings };

/** All that a tenant's server is told. Of the control plane's own environment it gets only `TENANT_*`. */
export function tenantEnvironment({ settings, site, terms }: Deps, org: Org, keys: TenantKeys): Environment {
  return {
    ...SERVER_ENGINE,
    MOLECULE_ENV: "production",
    ...terms.tenantEnv,
    MOLECULE_PROVISIONER: "cp",
    MOLECULE_ORG_ID: org.id,
    MOLECULE_ORG_SLUG: org.slug,
    EXTERNAL_PLATFORM_URL: site.tenantUrl(org.slug),
    MOLECULE_CP_HOME_URL: site.url(),
    ADMIN_TOKEN: keys.adminToken,
    SECRETS_ENCRYPTION_KEY: keys.encryptionKey,
    MOLECULE_CP_SHARED_SECRET: settings.provisionSecret ?? undefined,
  };
}
