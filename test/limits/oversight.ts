import { createCheckpoints } from "../../src/platform/checkpoints/checkpoints.ts";
import { startPlatform } from "../support/platform.ts";
import { inCode } from "./page.ts";
import { word } from "./sizes.ts";
import { stopClock } from "./time.ts";
import { edge, elsewhere, slow, TAKEN, timed } from "./trials.ts";

export const OVERSIGHT = {
  "Scheduled runs at once": [
    elsewhere(inCode("platform/schedules/scheduler.ts", "MAX_RUNNING"), "test/schedules.test.ts", "ten run at once"),
  ],
  "An approval's wait": [
    timed("denied", async () => {
      const server = await startPlatform();
      const pass = stopClock(server);
      return async (ms) => {
        const path = `/workspaces/${await server.create()}/approvals`;
        await server.admin.post(path, { action: "a" });
        await pass(ms, "approval-expiry");
        const [{ status }] = (await server.admin.get(path)).body;
        return status === "pending" ? TAKEN : status;
      };
    }),
  ],
  "Payloads of one workflow": [
    slow(
      inCode("platform/checkpoints/checkpoints.ts", "MAX_WORKFLOW_CHARACTERS"),
      edge(
        /^409/,
        async () => {
          const server = await startPlatform();
          const [id, checkpoints] = [await server.create(), createCheckpoints({ ...server.app, clock: server.clock })];
          const save = (step_name, size) =>
            checkpoints.save(id, { workflow_id: "a", step_name, payload: word(size - '""'.length) });
          await save("first", 1_000_000);
          return async (size) => void (await save("second", size - 1_000_000));
        },
        { far: 3 },
      ),
    ),
  ],
};
