import { expect } from "bun:test";
import { connect } from "node:net";
import { eventStream } from "../../src/infra/http/event-stream.ts";
import { Exchange } from "../../src/infra/http/exchange.ts";
import { afterTest } from "../support/cleanup.ts";
import { ADMIN_TOKEN, startPlatform } from "../support/platform.ts";
import { inCode } from "./page.ts";
import { replace, stopClock } from "./time.ts";
import { counted, edge, slow, TAKEN, timed } from "./trials.ts";

const signIn = (server, proof) => server.anonymous.post("/auth/sign-in", proof, { origin: server.url });

/** The runtime keeps these timers itself, in steps of some seconds, so they are waited out. */
function silence(path, headers) {
  return async (limit) => {
    const server = await startPlatform();
    const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
    afterTest(() => socket.destroy());
    socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${ADMIN_TOKEN}\r\n${headers}\r\n`);
    const closed = new Promise((resolve) => socket.resume().once("close", () => resolve("closed")));
    const after = (share) => Promise.race([closed, Bun.sleep(share * limit).then(() => "open")]);
    expect([await after(0.85), await after(0.4)]).toEqual(["open", "closed"]);
  };
}

const UPGRADE = `Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${btoa("sixteen letters.")}\r\n`;

export const ACCESS = {
  "Requests of one workspace": [
    counted(/^429 .*retry_after/, async (limit) => {
      const server = await startPlatform({ RATE_LIMIT: "" });
      stopClock(server);
      const workspace = await server.workspace();
      expect((await server.admin.get("/workspaces")).headers.get("x-ratelimit-limit")).toBe(String(10 * limit));
      return () => workspace.get(`/workspaces/${workspace.id}/memory`);
    }),
  ],
  "Wrong sign-ins": [
    counted(/^429/, async () => {
      const server = await startPlatform();
      stopClock(server);
      return () => signIn(server, { token: "guess" }).then((answer) => (answer.status === 401 ? TAKEN : answer));
    }),
  ],
  "Events that a slow stream": [
    async (limit, statuses) => {
      expect(inCode("platform/events/routes.ts", "MAX_FRAMES_BEHIND")).toBe(limit);
      replace(Exchange, "of", () => ({ keepOpen() {} }));
      async function fallBehind(events) {
        let [sink, outcome] = [null, TAKEN];
        const { body } = eventStream(null, (opened) => {
          sink = opened;
          return () => {
            outcome = "closed";
          };
        });
        afterTest(sink.close);
        await body.getReader().read();
        for (let sent = 0; sent < events; sent++) sink.send("a");
        return outcome;
      }
      await edge("closed", () => fallBehind)(limit, statuses);
    },
  ],
  "A silent connection": [
    slow(1000 * inCode("infra/http/edge.ts", "idleTimeout"), silence("/health", "")),
    slow(1000 * inCode("infra/http/sockets.ts", "idleTimeout"), silence("/ws", UPGRADE)),
  ],
  "A sign-in link": [
    timed("has expired", async () => {
      const server = await startPlatform();
      const pass = stopClock(server);
      return async (ms) => {
        const { url } = (await server.admin.post("/auth/sign-in-links")).body;
        await pass(ms);
        return signIn(server, { code: url.split("code=")[1] });
      };
    }),
    timed(/^401/, async () => {
      const server = await startPlatform();
      const pass = stopClock(server);
      return async (ms) => {
        const [cookie] = (await signIn(server, { token: ADMIN_TOKEN })).headers.get("set-cookie").split(";");
        await pass(ms);
        return server.anonymous.get("/workspaces", { cookie });
      };
    }),
  ],
};
