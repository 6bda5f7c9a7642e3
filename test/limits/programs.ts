import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createCommandRuntime } from "../../src/agent/command/runtime.ts";
import { startDeadline } from "../../src/agent/deadline.ts";
import { createExecution, DEFAULT_MAX_PROCESSES } from "../../src/agent/execution/execution.ts";
import { bareSite, SYSTEM_PATH } from "../../src/agent/execution/site.ts";
import { createPluginSetup } from "../../src/agent/plugin-setup.ts";
import { confinement, readTiers } from "../../src/infra/launchers/docker/tiers.ts";
import { readAgentConfig } from "../../src/platform/workspaces/config-yaml.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { CLOSED } from "../support/enclosed.ts";
import { holdTimers } from "./time.ts";
import { capped, edge, elsewhere, slow, TAKEN, timed } from "./trials.ts";

const { signal } = new AbortController();
const UNTIL_TOLD = "until [ -e go ]; do sleep 0.01; done";

export const configOf = (keys) => readAgentConfig(new Map([["config.yaml", Buffer.from(JSON.stringify(keys))]])).config;
const profileOf = (more) => ({ workspace: { id: "a" }, config: configOf({}), files: new Map(), secrets: {}, ...more });

function startExecution() {
  const dir = tempDir();
  const site = bareSite(dir, { PATH: SYSTEM_PATH, HOME: tempDir() });
  const execution = createExecution(site, { serverUrl: CLOSED, token: "token", maxProcesses: DEFAULT_MAX_PROCESSES });
  afterTest(execution.close);
  return { execution, tell: () => writeFileSync(join(dir, "go"), "") };
}

async function run(execution, script, seconds) {
  return (
    (await execution.run({ argv: ["bash", "-c", script], profile: profileOf(), signal, seconds })).failure ?? TAKEN
  );
}

/** A program that is over the limit stays, so that it cannot end before that is noticed. */
function script(scriptOf) {
  return () => (size, isOver) =>
    run(startExecution().execution, `${scriptOf(size)}${isOver ? "; exec sleep 600" : ""}`);
}

/** `start(execution)` runs `UNTIL_TOLD` under a time limit. */
function waiting(start) {
  return () => {
    const timers = holdTimers();
    return async (ms, isOver) => {
      const { execution, tell } = startExecution();
      const outcome = start(execution);
      await timers.pass(ms);
      if (!isOver) tell();
      return outcome;
    };
  };
}

export const pluginSetup = timed(
  "ran longer than",
  waiting(async (execution) => {
    const files = new Map([["plugins/a/setup.sh", btoa(UNTIL_TOLD)]]);
    const profile = profileOf({ files, plugins: [{ name: "a", setup: "plugins/a/setup.sh" }] });
    return (await createPluginSetup(execution, signal)(profile))[0] ?? TAKEN;
  }),
);

export const PROGRAMS = {
  "A command or a coding agent's turn": [
    timed("longer than its limit", () => {
      const timers = holdTimers();
      return async (ms) => {
        const stop = new AbortController();
        startDeadline(createCommandRuntime({}).defaultSeconds, stop);
        await timers.pass(ms);
        stop.signal.throwIfAborted();
      };
    }),
  ],
  "`run_code`": [
    timed(
      "ran longer than",
      waiting((execution) => run(execution, UNTIL_TOLD, configOf({}).run_code_seconds)),
    ),
    capped(
      () => (ms) => 1000 * configOf({ tool_configs: { run_code: { timeout_seconds: ms / 1000 } } }).run_code_seconds,
      { step: 1000 },
    ),
  ],
  "A program's standard output": [
    edge(
      "to standard output",
      script((size) => `head -c ${size} /dev/zero`),
      { far: 1000 },
    ),
    edge(
      "to standard error",
      script((size) => `head -c ${size} /dev/zero >&2`),
      { far: 1000 },
    ),
  ],
  "Processes of a program": [
    slow(
      DEFAULT_MAX_PROCESSES,
      edge(
        "processes at once",
        script((count) => `for ((n = 2; n < ${count}; n++)); do sleep 600 & done; sleep 2; :`),
        { far: 3, over: 2 },
      ),
    ),
  ],
  "Processes and threads of a container": [
    (limit) => {
      for (const tier of [1, 2, 3, 4]) expect(confinement(readTiers({}), tier, 1).PidsLimit).toBe(limit);
      elsewhere(limit, "src/infra/launchers/docker/container-spec.test.ts", "without the operator's word, tier")(limit);
    },
  ],
};
