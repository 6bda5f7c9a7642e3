import { calling } from "../support/company.ts";
import { until } from "../support/wait.ts";

export const launches = (log, id) => log.split(`provision.start {"workspace_id":"${id}"`).length - 1;

/** The model runs each message that starts with `$` as a script, and answers with the result. */
export function runScripts({ last }) {
  if (last.role === "tool") return last.text;
  const code = /^\$ (.*)/ms.exec(last.text)?.[1];
  return code ? calling("run_code", { language: "bash", code }) : "noted";
}

/** Takes an agent that ends at every start to its last launch. */
export async function skipBackoffs(server) {
  for (const [crashes, backoffMs] of [500, 1000, 2000, 4000].entries()) {
    await until(() => server.logs.filter((line) => line.includes("an agent ended")).length > crashes);
    server.clock.advance(backoffMs);
    await server.app.loops.tick("alarms");
  }
}
