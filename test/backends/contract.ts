import { expect } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { calling } from "../support/company.ts";
import { startModelServer } from "../support/model-server.ts";
import { until } from "../support/wait.ts";

/** As the kernel sees them, in a container or not. An init process carries its child's arguments too. */
function agentsOf(id) {
  return readdirSync("/proc").flatMap((pid) => {
    try {
      const words = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0");
      return words[1] === "agent" && words.includes(id) ? [Number(pid)] : [];
    } catch {
      return [];
    }
  });
}

/** The model takes each message for a tool call in JSON, and answers with the tool's result. */
function obey({ last }) {
  if (last.role === "tool") return last.text;
  const call = /\{"tool".*\}/s.exec(last.text)?.[0];
  return call ? calling(JSON.parse(call).tool, JSON.parse(call).input) : "noted";
}

/**
 * What every backend must do. `running` lists what a server has for its agents outside the data folder, `kept` what it keeps
 * there for stopped ones, and `highTierNote` is part of what it says about tier 3.
 */
export function contractTests(test, { serve, running, kept, highTierNote }) {
  async function start() {
    const server = await serve(startModelServer(obey).env("openai"));
    const use = (id, tool, input) => server.ask(id, JSON.stringify({ tool, input }));
    return { server, use, post: (id, action) => server.admin.post(`/workspaces/${id}/${action}`) };
  }

  test("keeps a workspace's files and output through a crash, a restart and a pause, until it is deleted", async () => {
    const { server, use, post } = await start();
    const id = await server.create();
    const files = (path) => server.admin.get(`/workspaces/${id}/files${path}`);
    const content = " é\r\n";
    await use(id, "write_file", { path: "/workspace/notes/exact.txt", content });
    await use(id, "write_file", { path: "/workspace/short.txt", content: "kept" });

    const [first] = agentsOf(id);
    process.kill(first, "SIGKILL");
    await until(() => agentsOf(id).some((pid) => pid !== first));
    expect(await use(id, "read_file", { path: "/workspace/short.txt" })).toBe("kept");
    await post(id, "restart");
    expect(await use(id, "read_file", { path: "/workspace/short.txt" })).toBe("kept");
    expect(agentsOf(id)).toHaveLength(1);

    const look = async () => [
      (await files("?root=/workspace&depth=2")).body,
      (await files("/notes/exact.txt?root=/workspace")).body.content,
      (await files("/absent?root=/workspace")).status,
      (await files("/notes?root=/workspace")).body.error,
      (await files("?root=/plugins")).body,
    ];
    const before = await look();
    expect(before.slice(1)).toEqual([content, 404, "/workspace/notes is a folder", []]);
    await post(id, "pause");
    expect(agentsOf(id)).toEqual([]);
    expect(await look()).toEqual(before);
    const { output } = (await server.admin.get(`/workspaces/${id}/console`)).body;
    expect(output.match(/ online /g)).toHaveLength(3);

    expect((await server.admin.delete(`/workspaces/${id}`)).status).toBe(200);
    expect(readdirSync(`${server.storage.MOLECULE_DATA_DIR}/workspaces`)).toEqual([]);
    if (running) expect([await running(server), await kept(server)]).toEqual([[], []]);
  });

  test("runs one agent a workspace after the server is killed three times in mid-launch, and none once it stops", async () => {
    const { server } = await start();
    const ids = [];
    for (const delayMs of [0, 60, 250]) {
      const id = await server.create();
      ids.push(id);
      await until(() => server.output().stderr.includes(`provision.start {"workspace_id":"${id}"`));
      await Bun.sleep(delayMs);
      await server.kill();
      await server.start();
    }
    for (const id of ids) expect(await server.ask(id, "there?")).toBe("noted");
    await until(() => ids.every((id) => agentsOf(id).length === 1), "one agent each");

    await server.kill("SIGTERM");
    expect(ids.flatMap(agentsOf)).toEqual([]);
    if (running) expect(await running(server)).toEqual([]);
  });

  test("says which of a workspace's settings it does not apply", async () => {
    const { server } = await start();
    const [plain, high] = [await server.create(), await server.create({ tier: 3 })];
    expect((await server.untilStatus(high, "online")).runtime_note).toContain(highTierNote);
    expect((await server.untilStatus(plain, "online")).runtime_note).not.toMatch(/tier/i);
  });
}
