import { expect, test } from "bun:test";
import { joinAs } from "../../../test/support/agents.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { hasRedis, startRedis } from "../../../test/support/redis.ts";

test("an admin hears everything; a workspace hears itself, and only the public events of its peers", async () => {
  const server = await startPlatform();
  const lead = await joinAs(server);
  const [me, sibling, outsider] = [
    await joinAs(server, { parent_id: lead.id }),
    await joinAs(server, { parent_id: lead.id }),
    await joinAs(server),
  ];
  const [all, mine] = [await server.admin.socket("/ws"), await me.socket("/ws")];
  await expect(server.anonymous.socket("/ws")).rejects.toThrow("refused");

  for (const agent of [outsider, sibling]) {
    await agent.post(`/workspaces/${agent.id}/notify`, { message: "private" });
    await agent.post("/registry/update-card", { workspace_id: agent.id, agent_card: { name: "New" } });
  }
  await me.beat({ uptime_seconds: 5 });
  await Promise.all([all, mine].map((socket) => socket.next(({ event }) => event === "WORKSPACE_HEARTBEAT")));

  expect(all.frames).toHaveLength(5);
  expect(mine.frames).toEqual([
    {
      event: "AGENT_CARD_UPDATED",
      workspace_id: sibling.id,
      timestamp: expect.any(String),
      payload: { agent_card: { name: "New" } },
    },
    {
      event: "WORKSPACE_HEARTBEAT",
      workspace_id: me.id,
      timestamp: expect.any(String),
      payload: { active_tasks: 0, uptime_seconds: 5 },
    },
  ]);
  const stored = (await server.admin.get(`/events/${me.id}`)).body.map((event) => event.event_type);
  expect(stored).toEqual(["WORKSPACE_ONLINE", "WORKSPACE_AWAITING_AGENT", "WORKSPACE_PROVISIONING"]);
});

test("the event stream opens with a ping, carries the workspace's own events, and ends with its token", async () => {
  const server = await startPlatform();
  const [agent, peer] = [await joinAs(server), await joinAs(server)];
  const headers = { authorization: `Bearer ${agent.token}` };
  const response = await fetch(`${server.url}/workspaces/${agent.id}/events/stream`, { headers });
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "cache-control": "no-cache",
    "x-accel-buffering": "no",
  });

  await server.admin.post(`/workspaces/${peer.id}/pause`);
  await agent.beat({ active_tasks: 1 });
  let text = "";
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (chunk.includes("HEARTBEAT")) await server.admin.post(`/workspaces/${agent.id}/external/rotate`);
  }
  expect(text).toMatch(
    /^: ping\n\ndata: \{"type":"WORKSPACE_HEARTBEAT","timestamp":\d+,"data":\{"active_tasks":1,"uptime_seconds":0\}\}\n\n$/,
  );
});

test.skipIf(!hasRedis)("events and rate windows go through Redis, and both go on without it", async () => {
  const redis = await startRedis();
  const env = { REDIS_URL: redis.url, RATE_LIMIT: "2" };
  async function guess(server) {
    const { status } = await server.anonymous.get("/workspaces");
    await server.app.loops.tick("rate-windows");
    return status;
  }
  const earlier = await startPlatform(env);
  expect(await guess(earlier)).toBe(401);
  await earlier.stop();
  const server = await startPlatform(env);
  expect([await guess(server), await guess(server)]).toEqual([401, 429]);

  const events = await server.admin.socket("/ws");
  const first = await server.create();
  await events.next(({ workspace_id }) => workspace_id === first);
  await redis.stop();
  const second = await server.create();
  await events.next(({ workspace_id }) => workspace_id === second);
  expect(await guess(server)).toBe(429);
});
