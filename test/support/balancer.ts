import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, tempDir } from "./cleanup.ts";
import { freePort } from "./ports.ts";
import { until } from "./wait.ts";

export const hasNginx = Boolean(Bun.which("nginx"));

/** nginx in front of these loopback ports, taking them in turn. Gives its address. */
export function startBalancer(ports) {
  const port = freePort();
  const site = `
      map $http_upgrade $connection_upgrade { default upgrade; "" close; }
      upstream molecule { ${ports.map((one) => `server 127.0.0.1:${one} fail_timeout=1s;`).join(" ")} }
      server {
        listen 127.0.0.1:${port};
        location / {
          proxy_pass http://molecule;
          proxy_http_version 1.1;
          proxy_buffering off;
          proxy_set_header Host $http_host;
          proxy_set_header Upgrade $http_upgrade;
          proxy_set_header Connection $connection_upgrade;
        }
      }`;
  return startNginx(site, `http://127.0.0.1:${port}`);
}

/** nginx with `site` in its `http` block, once a server answers through it at `url`. */
export async function startNginx(site, url, fetchOptions) {
  const folder = tempDir();
  const config = join(folder, "nginx.conf");
  writeFileSync(
    config,
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
    http {
      access_log off;
      ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`).join(" ")}
      ${site}
    }`,
  );
  const nginx = Bun.spawn(["nginx", "-p", folder, "-c", config, "-e", "stderr"], { stderr: "pipe" });
  const complaints = nginx.stderr.text();
  afterTest(() => {
    nginx.kill();
    return nginx.exited;
  });
  await until(async () => {
    if (nginx.exitCode !== null) throw new Error(`nginx ended: ${await complaints}`);
    return (await fetch(`${url}/ready`, fetchOptions).catch(() => null))?.ok;
  }, "nginx to answer");
  return url;
}
