import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hasNginx, startNginx } from "./support/balancer.ts";
import { serveBinary } from "./support/binary.ts";
import { createAuthority } from "./support/certificates.ts";
import { afterTest } from "./support/cleanup.ts";
import { freePort } from "./support/ports.ts";
import { until } from "./support/wait.ts";

const PAGE = readFileSync(join(import.meta.dir, "../docs/network.md"), "utf8");

test.skipIf(!hasNginx)(
  "behind the manual's nginx, with TLS on an unusual port: sign-in, writes, events, the terminal and cards work",
  async () => {
    const { ca, issue } = createAuthority();
    const { cert, key } = issue("IP:127.0.0.1");
    const [, MOLECULE_TRUSTED_PROXIES] = /MOLECULE_TRUSTED_PROXIES=(\S+) molecule serve/.exec(PAGE);
    const server = await serveBinary({ MOLECULE_TRUSTED_PROXIES, MOLECULE_HOST_EXEC: "1", PATH: process.env.PATH });
    const port = freePort();
    const origin = `https://127.0.0.1:${port}`;
    const config = /```nginx\n([^`]+)```/
      .exec(PAGE)[1]
      .replace("listen 8443", `listen 127.0.0.1:${port}`)
      .replace("/etc/molecule/fullchain.pem", cert)
      .replace("/etc/molecule/privkey.pem", key)
      .replace("http://127.0.0.1:8080", server.url);
    await startNginx(config, origin, { tls: { ca } });

    const browser = { origin };
    const send = (method, path, body, headers) =>
      fetch(origin + path, {
        method,
        headers: { ...browser, "content-type": "application/json", ...headers },
        body: JSON.stringify(body),
        tls: { ca },
      });
    async function socket(path) {
      const ws = new WebSocket(`wss://127.0.0.1:${port}${path}`, { headers: browser, tls: { ca } });
      afterTest(() => ws.close());
      let heard = "";
      ws.onmessage = ({ data }) => (heard += data);
      await new Promise((onopen, onerror) => Object.assign(ws, { onopen, onerror }));
      return { ws, shows: (text) => until(() => heard.includes(text), text) };
    }

    expect(await (await send("GET", "/")).text()).toContain("<html");
    const bearer = { authorization: `Bearer ${server.admin.token}` };
    const link = new URL((await (await send("POST", "/auth/sign-in-links", {}, bearer)).json()).url);
    expect(link.origin).toBe(origin);
    const signedIn = await send("POST", "/auth/sign-in", { code: link.href.split("=").at(-1) });
    expect(signedIn.headers.get("set-cookie")).toContain("; Secure");
    [browser.cookie] = signedIn.headers.get("set-cookie").split(";");

    const events = await socket("/ws");
    const { id } = await (await send("POST", "/workspaces", { name: "Behind nginx" })).json();
    await events.shows("Behind nginx");
    expect((await send("POST", "/workspaces", { name: "No" }, { origin: "https://127.0.0.1" })).status).toBe(403);
    await server.untilStatus(id, "online");

    const terminal = await socket(`/workspaces/${id}/terminal`);
    terminal.ws.send(Buffer.from("echo answer=$((6*7))\n"));
    await terminal.shows("answer=42");

    const stream = (await send("GET", `/workspaces/${id}/events/stream`)).body.getReader();
    const files = { "big.txt": "x".repeat(700_000), "bigger.txt": "x".repeat(800_000) };
    expect((await send("PUT", `/workspaces/${id}/files`, { files })).status).toBe(200);
    await until(async () => Buffer.from((await stream.read()).value).includes("WORKSPACE_UPDATED"));
    await stream.cancel();

    const card = await send("GET", `/a2a/${id}/.well-known/agent-card.json`, undefined, {
      "x-forwarded-host": "elsewhere.test",
    });
    expect(new Set((await card.text()).match(/https?:[^"]+/g))).toEqual(new Set([`${origin}/a2a/${id}`]));
    const { connection } = await (await send("POST", "/workspaces", { name: "Remote", external: true })).json();
    expect(connection.platform_url).toBe(origin);
  },
);
