import { expect, test } from "bun:test";
import { once } from "node:events";
import { copyFileSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import { readValue } from "../src/infra/data-dir.ts";
import { loadCertificate } from "../src/infra/http/certificate.ts";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { runBinary, spawnBinary } from "./support/binary.ts";
import { createAuthority, openssl } from "./support/certificates.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { message, serverHandle } from "./support/client.ts";
import { startControlPlane } from "./support/control-plane.ts";
import { ADMIN_TOKEN, startPlatform } from "./support/platform.ts";
import { freePort } from "./support/ports.ts";
import { launched } from "./support/programs.ts";
import { freshStorage } from "./support/storage.ts";
import { until } from "./support/wait.ts";

const NAME = "molecule.test";
const AS_ADMIN = { authorization: `Bearer ${ADMIN_TOKEN}` };

function saved(content) {
  const path = join(tempDir(), "file.pem");
  writeFileSync(path, content);
  return path;
}

test("a certificate or key that cannot be used stops the start, and the error says why", async () => {
  const authority = createAuthority();
  const [{ cert, key, pem }, other] = [authority.issue(`DNS:${NAME}`), authority.issue(`DNS:${NAME}`)];
  const locked = (...how) => saved(openssl(...how, "-in", key, "-aes256", "-passout", "pass:secret"));
  const storage = await freshStorage();
  for (const [MOLECULE_TLS_CERT, MOLECULE_TLS_KEY, error] of [
    [cert, "", "MOLECULE_TLS_CERT is set, so set MOLECULE_TLS_KEY too"],
    [cert, `${key}.gone`, `MOLECULE_TLS_KEY names ${key}.gone, which does not exist`],
    [tempDir(), key, "is not a file"],
    [cert, pem.key, /^MOLECULE_TLS_KEY must be the path of a file, not its content$/],
    [key, cert, "holds no PEM certificate"],
    [cert, cert, "holds no PEM private key"],
    [saved(pem.cert + authority.ca.slice(0, 200)), key, "is damaged or cut off"],
    [cert, other.key, "does not belong to the first certificate"],
    [saved(authority.ca + pem.cert), key, "the server's own certificate first"],
    [cert, locked("pkey"), "which is encrypted"],
    [cert, locked("ec"), "which is encrypted"],
  ]) {
    await expect(startPlatform({ MOLECULE_TLS_CERT, MOLECULE_TLS_KEY }, { storage })).rejects.toThrow(error);
  }

  const both = saved(Buffer.from(`\ufeffBag Attributes\n${pem.key}${pem.cert}`.replaceAll("\n", "\r\n"), "utf16le"));
  expect(loadCertificate({ cert: both, key: both }).pem).toEqual(loadCertificate({ cert, key }).pem);
});

test("under a certificate for another host, the command line and launched agents still reach the server", async () => {
  const authority = createAuthority();
  const [storage, port] = [await freshStorage(), freePort()];
  const local = { ADMIN_TOKEN, MOLECULE_DATA_DIR: storage.MOLECULE_DATA_DIR };
  const launching = { MOLECULE_PROVISIONER: "process", MOLECULE_HOST_EXEC: "1", PATH: process.env.PATH };
  const env = { ...storage, ...local, ...launching, ...authority.issue(`DNS:${NAME}`).env, PORT: String(port) };
  const { output } = spawnBinary(["serve"], { env });
  await until(() => output.stdout);
  expect(output.stdout).toBe(`Molecule is running at https://${NAME}:${port}\n`);

  const server = { ...serverHandle(readValue(join(storage.MOLECULE_DATA_DIR, "server-url")), ADMIN_TOKEN), storage };
  const runtime_config = { command: "bash", args: ["-c", 'curl -s "$MOLECULE_URL/health"'] };
  await launched(server, { runtime: "command", runtime_config }, { name: "Prober" });
  expect((await runBinary(["chat", "Prober", "go"], { env: local })).stdout).toContain('"ok"');
  expect((await runBinary(["open"], { env: local })).stdout).toStartWith(`https://${NAME}:${port}/`);

  const outside = `https://127.0.0.1:${port}`;
  const signedIn = await fetch(`${outside}/auth/sign-in`, {
    method: "POST",
    headers: { host: `${NAME}:${port}`, origin: `https://${NAME}:${port}`, "content-type": "application/json" },
    body: JSON.stringify({ token: ADMIN_TOKEN }),
    tls: { ca: authority.ca, serverName: NAME },
  });
  expect(signedIn.headers.get("set-cookie")).toMatch(/molecule_session=.*; Secure/);
  expect(signedIn.headers.get("strict-transport-security")).toContain("max-age");
  await expect(fetch(`http://127.0.0.1:${port}/health`)).rejects.toThrow();

  const byAddress = { ...local, MOLECULE_URL: outside };
  expect((await runBinary(["ls"], { env: byAddress })).stderr).toContain("is not trusted");
  const trusting = { ...byAddress, NODE_EXTRA_CA_CERTS: authority.file };
  expect((await runBinary(["ls"], { env: trusting })).stderr).toContain("is for another host");
});

test("a renewed certificate is taken up while a call and a WebSocket go on, and half a renewal is not", async () => {
  const { ca, issue } = createAuthority();
  const [first, second] = [issue("IP:127.0.0.1"), issue("IP:127.0.0.1")];
  const [link, port] = [join(tempDir(), "live.pem"), freePort()];
  symlinkSync(first.cert, link);
  const server = await startPlatform({ ...first.env, MOLECULE_TLS_CERT: link, PORT: String(port) });
  async function presented() {
    const socket = connect({ host: "127.0.0.1", port, ca });
    await once(socket, "secureConnect");
    const { subject } = socket.getPeerCertificate();
    socket.destroy();
    return subject.CN;
  }

  const answer = Promise.withResolvers();
  const agent = startPushAgent(() => answer.promise);
  const { id } = await joinAs(server, { url: agent.url });
  const call = fetch(`https://127.0.0.1:${port}/workspaces/${id}/a2a`, {
    method: "POST",
    headers: { ...AS_ADMIN, "content-type": "application/json" },
    body: JSON.stringify(message("slow")),
    tls: { ca },
  });
  const events = new WebSocket(`wss://127.0.0.1:${port}/ws`, { headers: AS_ADMIN, tls: { ca } });
  afterTest(() => events.close());
  let heard = "";
  events.onmessage = ({ data }) => (heard += data);
  await until(() => agent.requests.length > 0 && events.readyState === WebSocket.OPEN);

  symlinkSync(second.cert, `${link}.new`);
  renameSync(`${link}.new`, link);
  await until(() => server.logs.join().includes("the old one stays in use"));
  expect(await presented()).toBe("number 1");
  copyFileSync(second.key, first.key);
  await until(() => server.logs.join().includes("took up a renewed certificate"));
  expect(await presented()).toBe("number 2");

  answer.resolve("still here");
  expect((await (await call).json()).result.parts[0].text).toBe("still here");
  await server.create({ name: "Afterwards" });
  await until(() => heard.includes("Afterwards"));
  expect(server.logs.join()).not.toContain(readFileSync(second.key, "utf8").split("\n")[1]);

  const inward = await joinAs(server, { url: server.url.replace("127.0.0.1", "localhost") });
  expect((await server.admin.post(`/workspaces/${inward.id}/a2a`, message("hi"))).body.detail).toContain("own port");
  await server.stop();
  await until(() => events.readyState === WebSocket.CLOSED);
  await expect(presented()).rejects.toThrow("ECONNREFUSED");
});

test("the control plane serves TLS too, and gives its orgs https addresses", async () => {
  const { ca, issue } = createAuthority();
  const port = freePort();
  const { app } = await startControlPlane({ ...issue("DNS:localhost,IP:127.0.0.1").env, PORT: String(port) });
  const answer = await fetch(`https://127.0.0.1:${port}/health`, { tls: { ca } });
  expect([answer.status, answer.headers.has("strict-transport-security")]).toEqual([200, true]);
  expect(app.site.tenantUrl("acme")).toBe(`https://acme.localhost:${port}`);
});
