import * as v1 from "@a2a-js/sdk";
import * as v1Server from "@a2a-js/sdk/server";
import * as v1Express from "@a2a-js/sdk/server/express";
import * as v03Server from "a2a-sdk-v03/server";
import * as v03Express from "a2a-sdk-v03/server/express";
import express from "express";
import { partsOf, textIn } from "./a2a-clients.ts";
import { afterTest } from "./cleanup.ts";

const DESCRIBED = {
  name: "Stock agent",
  description: "Built on the SDK",
  version: "2.0.0",
  capabilities: { streaming: false },
  defaultInputModes: ["text/plain"],
  defaultOutputModes: ["text/plain"],
  skills: [{ id: "echo", name: "Echo", description: "Repeats", tags: ["test"] }],
};

const SDKS = {
  "1.0": {
    server: v1Server,
    express: v1Express,
    cardAt: (url) => ({
      ...DESCRIBED,
      supportedInterfaces: [{ url, protocolBinding: "JSONRPC", protocolVersion: "1.0" }],
    }),
    ownCard: (card) => v1.AgentCard.fromJSON(card),
    read: (message) => v1.Message.toJSON(message),
    role: "ROLE_AGENT",
    state: (state) => `TASK_STATE_${state.toUpperCase().replace("-", "_")}`,
    message: (json) => v1Server.AgentEvent.message(v1.Message.fromJSON(json)),
    task: (json) => v1Server.AgentEvent.task(v1.Task.fromJSON(json)),
    status: (json) => v1Server.AgentEvent.statusUpdate(v1.TaskStatusUpdateEvent.fromJSON(json)),
    artifact: (json) => v1Server.AgentEvent.artifactUpdate(v1.TaskArtifactUpdateEvent.fromJSON(json)),
  },
  "0.3": {
    server: v03Server,
    express: v03Express,
    cardAt: (url) => ({ ...DESCRIBED, url, protocolVersion: "0.3.0" }),
    ownCard: (card) => card,
    read: (message) => message,
    role: "agent",
    state: (state) => state,
    message: (json) => ({ kind: "message", ...json }),
    task: (json) => ({ kind: "task", ...json }),
    status: (json) => ({ kind: "status-update", final: true, ...json }),
    artifact: (json) => ({ kind: "artifact-update", ...json }),
  },
};

/**
 * The SDK's own server of that version, registered with its own card. `act` gets `{text, parts, continued}` and gives
 * `{reply}` for a message, or `{state, remark, artifact}` for a task; each content is a text or that version's parts.
 */
export async function joinSdkAgent(server, version, act, fields) {
  const sdk = SDKS[version];
  const received = [];
  const said = (content, ids) =>
    content && {
      kind: "message",
      messageId: crypto.randomUUID(),
      role: sdk.role,
      parts: partsOf(version, content),
      ...ids,
    };

  const executor = {
    async execute({ userMessage, taskId, contextId, task }, bus) {
      const message = sdk.read(userMessage);
      const ids = { taskId, contextId };
      received.push({ ...message, ...ids });
      const turn = { text: textIn(message), parts: message.parts, continued: Boolean(task) };
      const { reply, state = "completed", remark, artifact } = await act(turn);
      if (reply) {
        bus.publish(sdk.message(said(reply, { contextId })));
      } else {
        bus.publish(sdk.task({ id: taskId, contextId, status: { state: sdk.state("working") } }));
        const made = artifact && { artifactId: "made", name: "Report", parts: partsOf(version, artifact) };
        if (made) bus.publish(sdk.artifact({ ...ids, artifact: made }));
        bus.publish(sdk.status({ ...ids, status: { state: sdk.state(state), message: said(remark, ids) } }));
      }
      if (state !== "input-required") bus.finished();
    },
    async cancelTask(taskId, bus) {
      const { contextId } = received.find((message) => message.taskId === taskId);
      bus.publish(sdk.status({ taskId, contextId, status: { state: sdk.state("canceled") } }));
      bus.finished();
    },
  };

  const app = express();
  const listener = await new Promise((resolve) => {
    const started = app.listen(0, "127.0.0.1", () => resolve(started));
  });
  afterTest(() => {
    listener.closeAllConnections();
    listener.close();
  });
  const url = `http://localhost:${listener.address().port}/rpc`;
  const card = sdk.cardAt(url);
  const requestHandler = new sdk.server.DefaultRequestHandler(
    sdk.ownCard(card),
    new sdk.server.InMemoryTaskStore(),
    executor,
  );
  app.use(
    "/rpc",
    sdk.express.jsonRpcHandler({ requestHandler, userBuilder: sdk.express.UserBuilder.noAuthentication }),
  );

  const workspace = await server.workspace({ external: true, ...fields });
  const { status, body } = await workspace.post("/registry/register", { id: workspace.id, url, agent_card: card });
  if (status !== 200) throw new Error(`could not register: ${JSON.stringify(body)}`);
  return { ...workspace, received };
}

export const cardOf = (version, url) => SDKS[version].cardAt(url);
