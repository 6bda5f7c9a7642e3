import { expect } from "bun:test";
import { join } from "node:path";
import { copyToConsole, readConsole } from "../../src/infra/launchers/console-file.ts";
import { joinAs } from "../support/agents.ts";
import { tempDir } from "../support/cleanup.ts";
import { startEnclosed } from "../support/enclosed.ts";
import { startPlatform } from "../support/platform.ts";
import { until } from "../support/wait.ts";
import { inCode } from "./page.ts";
import { word } from "./sizes.ts";
import { stopClock } from "./time.ts";
import { capped, counted, edge, elsewhere } from "./trials.ts";

function neverOnline(runtime) {
  return async (limit) => {
    const server = await startEnclosed();
    const pass = stopClock(server);
    const id = await server.create({ runtime });
    await until(async () => (await server.app.backend.list()).length === 1, "the launch");
    await pass(limit - 1, "reconciler");
    expect((await server.read(id)).status).toBe("provisioning");
    await until(() => pass(20 * limit, "reconciler").then(async () => (await server.read(id)).status === "failed"));
    expect((await server.read(id)).last_sample_error).toContain(`within ${limit / 1000} seconds`);
  };
}

export const WORKSPACES = {
  "Levels of teams": [
    counted(
      /^400 .*levels/,
      async () => {
        const server = await startPlatform();
        let parent_id = null;
        return async () => {
          const answer = await server.admin.post("/workspaces", { name: "a", external: true, parent_id });
          parent_id = answer.body.id ?? parent_id;
          return answer;
        };
      },
      { far: 1.5 },
    ),
  ],
  "The object at": [
    edge(
      /^413 .*may grow/,
      async () => {
        const server = await startPlatform();
        const path = `/workspaces/${await server.create()}/config`;
        const held = Object.fromEntries([..."abcd"].map((key) => [key, word(250_000)]));
        for (const [key, value] of Object.entries(held)) await server.admin.patch(path, { [key]: value });
        return (size) => server.admin.patch(path, { e: word(size - JSON.stringify({ ...held, e: "" }).length) });
      },
      { far: 1.2 },
    ),
  ],
  "A heartbeat's `current_task`": [
    capped(async () => {
      const server = await startPlatform();
      const { id, beat } = await joinAs(server);
      return async (size) => {
        await beat({ current_task: word(size), sample_error: word(size) });
        const { current_task, last_sample_error } = await server.read(id);
        expect(last_sample_error).toBe(current_task);
        return current_task.length;
      };
    }),
  ],
  "Time to come online": [neverOnline(), neverOnline("hermes")],
  "Crashes in a row": [
    elsewhere(
      inCode("platform/lifecycle/steps.ts", "MAX_CRASHES"),
      "src/platform/lifecycle/lifecycle.test.ts",
      "an agent that crashes at every start is retried with backoff",
    ),
  ],
  "Output kept": [
    capped(async () => {
      const server = await startEnclosed();
      const id = await server.create();
      return async (size) => {
        const path = join(tempDir(), "console");
        await copyToConsole(new Blob([word(size)]).stream(), path);
        server.app.backend.output = (_, maxBytes) => readConsole(path, maxBytes);
        return (await server.admin.get(`/workspaces/${id}/console`)).body.output.length;
      };
    }),
  ],
};
