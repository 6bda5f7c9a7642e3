import { expect, test } from "bun:test";
import { bypassesProxy } from "../src/infra/http/proxy.ts";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { runBinary, serveBinary, spawnBinary } from "./support/binary.ts";
import { createAuthority } from "./support/certificates.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { discordDriver } from "./support/discord-driver.ts";
import { startGitHub, tarballOf } from "./support/github.ts";
import { MODEL_KEY, MODEL_NAME, startModelServer } from "./support/model-server.ts";
import { FAR, secured, startProxy } from "./support/outbound-proxy.ts";
import { saveConfig } from "./support/programs.ts";
import { startSearchServer } from "./support/search-server.ts";
import { slackDriver } from "./support/slack-driver.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { until } from "./support/wait.ts";
import { whatsappDriver } from "./support/whatsapp-driver.ts";

async function startSite() {
  const [authority, proxy] = [createAuthority(), await startProxy()];
  const { pem } = authority.issue(`IP:${FAR}`);
  const hosts = new Set();
  async function far(url) {
    const address = await secured(url, pem);
    hosts.add(new URL(address).host);
    return address;
  }
  return { authority, proxy, hosts, far };
}

/** A chat platform's API, far away, whose answers name a socket that is far away too. */
function withFarSocket(api, far) {
  const { origin, pathname } = new URL(api);
  const front = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(request) {
      const { method, headers, url } = request;
      const body = method === "GET" ? undefined : await request.bytes();
      const answer = await fetch(url.replace(/^\w+:\/\/[^/]+/, origin), { method, headers, body });
      const text = await answer.text();
      const [socket] = /ws:\/\/127\.0\.0\.1:\d+/.exec(text) ?? [];
      return new Response(socket ? text.replace(socket, await far(socket)) : text, answer);
    },
  });
  afterTest(() => front.stop(true));
  return far(front.url.origin + pathname);
}

test("models, search, plugins and push agents go through the proxy, and loopback and blocked addresses do not", async () => {
  const { authority, proxy, hosts, far } = await startSite();
  const [model, nearModel] = [startModelServer(() => "from afar"), startModelServer(() => "near")];
  const github = startGitHub({ "acme/tools#v1": tarballOf({ "rules/a.md": "Rule" }) });
  const server = await serveBinary({
    HTTPS_PROXY: proxy.url,
    HTTP_PROXY: proxy.url,
    NODE_EXTRA_CA_CERTS: authority.file,
    OPENAI_BASE_URL: await far(model.url),
    OPENAI_API_KEY: MODEL_KEY,
    ANTHROPIC_BASE_URL: nearModel.url,
    ANTHROPIC_API_KEY: MODEL_KEY,
    MOLECULE_DEFAULT_MODEL: `openai:${MODEL_NAME}`,
    MOLECULE_SEARCH_URL: await far(startSearchServer().url),
    MOLECULE_GITHUB_API_URL: await far(github.env.MOLECULE_GITHUB_API_URL),
    MOLECULE_AGENT_ALLOW_CIDRS: FAR,
  });
  const id = await server.create({ name: "Worker" });
  await server.untilStatus(id, "online");
  const chat = await server.cli(["chat", "Worker", "hello"], { env: { HTTP_PROXY: proxy.url } });
  expect(chat.stdout).toBe("from afar\n");
  expect((await server.admin.post("/settings/providers/anthropic/test")).body.ok).toBe(true);

  const reader = await server.workspace({ external: true });
  await saveConfig(server, reader.id, { tools: ["web_search", "web_fetch"] });
  expect((await reader.post(`/workspaces/${reader.id}/web/search`, { query: "tea" })).status).toBe(200);
  const installed = await server.admin.post(`/workspaces/${id}/plugins`, { source: "github://acme/tools#v1" });
  expect(installed.body.status).toBe("installed");

  const [agent, inside] = [startPushAgent(), startPushAgent()];
  hosts.add(`${FAR}:${agent.port}`);
  for (const url of [await far(agent.url), `http://${FAR}:${agent.port}`, agent.url]) {
    expect(await server.ask((await joinAs(server, { url })).id, "hi")).toBe("echo: hi");
  }
  const blocked = await reader.post(`/workspaces/${reader.id}/web/fetch`, { url: `http://${FAR}:${inside.port}/` });
  expect([blocked.body.error, inside.requests]).toEqual(["only public addresses can be fetched", []]);
  expect(proxy.asked).toEqual(hosts);
});

test("every channel hears and answers through the proxy, WebSockets included", async () => {
  const { authority, proxy, hosts, far } = await startSite();
  const env = { https_proxy: proxy.url, NODE_EXTRA_CA_CERTS: authority.file };
  const platforms = [];
  for (const driver of [telegramDriver, slackDriver, discordDriver, whatsappDriver]) {
    const standIn = await driver.start();
    const setting = `${driver.type.toUpperCase()}_API_URL`;
    Object.assign(env, standIn.env, { [setting]: await withFarSocket(standIn.env[setting], far) });
    platforms.push({ ...driver, standIn });
  }
  const server = await serveBinary(env);
  const { id } = await joinAs(server, { url: startPushAgent().url });
  const route = `/workspaces/${id}/channels`;

  for (const { type, standIn } of platforms) {
    const chat = standIn.chat(1);
    standIn.serveTo(server.url);
    const { body } = await server.admin.post(route, { channel_type: type, config: standIn.config([chat]) });
    const state = async () => (await server.admin.get(route)).body.find((channel) => channel.id === body.id).state;
    await until(async () => (await state()) === "listening", `${type} to listen`);
    await standIn.say({ chat, user: type === "whatsapp" ? chat : standIn.user(1), text: "hello" });
    await until(() => standIn.shown(chat).some(({ text }) => text === "echo: hello"), `${type} to answer`);
  }
  expect(hosts.size).toBe(6);
  expect(proxy.asked).toEqual(hosts);
});

test("a remote agent and the command line use the proxy and the system's authorities, unless NO_PROXY says no", async () => {
  const { authority, proxy, far } = await startSite();
  const server = await serveBinary();
  const { id, token } = await server.workspace({ name: "Remote", external: true });
  const [forAgent, forCli, direct] = [await far(server.url), await far(server.url), await far(server.url)];
  const site = { HTTPS_PROXY: proxy.url, SSL_CERT_FILE: authority.file, PATH: process.env.PATH };
  spawnBinary(["agent", "--url", forAgent, "--workspace", id, "--dir", tempDir(), "--exec", "cat"], {
    env: { ...site, MOLECULE_WORKSPACE_TOKEN: token },
  });
  await server.untilStatus(id, "online");

  const chat = (env) =>
    runBinary(["chat", "Remote", "ping"], {
      env: { ...site, MOLECULE_URL: forCli, ADMIN_TOKEN: server.admin.token, ...env },
    });
  expect(await chat()).toEqual({ code: 0, stdout: "ping\n", stderr: "" });
  expect((await chat({ MOLECULE_URL: direct, NO_PROXY: `a.test, ${FAR}` })).stdout).toBe("ping\n");
  expect(proxy.asked).toEqual(new Set([forAgent, forCli].map((url) => new URL(url).host)));
  expect((await chat({ SSL_CERT_FILE: undefined })).stderr).toContain("is not trusted");
  const { stderr } = await chat({ HTTPS_PROXY: proxy.url.replace("p%40ssword", "mistaken") });
  expect(stderr).toContain("check its password");
  expect(stderr).not.toContain("mistaken");
});

test("the proxy is asked for the checked address, the certificate is held to the name, and NO_PROXY goes by name", async () => {
  const [authority, proxy] = [createAuthority(), await startProxy()];
  const { pem } = authority.issue("DNS:a.site.test,DNS:inside.test");
  const [outer, inner] = [await secured(startSearchServer().url, pem), await secured(startSearchServer().url, pem)];
  const urls = [
    outer.replace(FAR, "a.site.test"),
    outer.replace(FAR, "b.site.test"),
    inner.replace(FAR, "inside.test"),
  ];
  const script = `
    const { systemDial } = await import(${JSON.stringify(import.meta.resolve("../src/platform/delivery/dial.ts"))});
    for (const url of ${JSON.stringify(urls)})
      console.log(await systemDial("${FAR}", new URL(url), { headers: {} }).then((r) => "" + r.status, (e) => e.code));`;
  const env = { HTTPS_PROXY: proxy.url, NO_PROXY: "inside.test", NODE_EXTRA_CA_CERTS: authority.file };
  const printed = await Bun.spawn([process.execPath, "-e", script], { env }).stdout.text();
  expect(printed).toBe("404\nERR_TLS_CERT_ALTNAME_INVALID\n404\n");
  expect([...proxy.asked]).toEqual([new URL(outer).host]);
});

test.each([
  ["corp.test", "https://corp.test", true],
  ["a.test, .CORP.test", "https://wiki.corp.test.", true],
  ["*.corp.test", "http://wiki.corp.test:81", true],
  ["corp.test", "https://notcorp.test", false],
  ["corp.test:443", "https://corp.test", true],
  ["corp.test:443", "http://corp.test", false],
  ["x 10.0.0.0/8", "http://10.1.2.3", true],
  ["2.3", "http://10.1.2.3", false],
  ["fd00::/8", "http://[fd00::1]", true],
  ["[fd00::1]:81", "http://[fd00::1]:81", true],
  ["*", "https://any.test", true],
  [",", "https://any.test", false],
])("NO_PROXY=%s lists %s: %p", (NO_PROXY, url, listed) => {
  expect(bypassesProxy(new URL(url), { NO_PROXY })).toBe(listed);
});
