import { truncate } from "../../protocol/values.ts";
import { SEND } from "../delivery/envelope.ts";
import { CANCEL, GET } from "./dialect.ts";
import { noPushNotifications } from "./params.ts";
import { RpcError } from "./rpc.ts";
import type { Version } from "./shapes.ts";

export type Operation = "send" | "stream" | "get" | "list" | "cancel" | "subscribe";

/** The name in 0.3, the name in 1.0, and what it does. */
const METHODS: [string, string, Operation | "notifications" | "extendedCard"][] = [
  [SEND, "SendMessage", "send"],
  ["message/stream", "SendStreamingMessage", "stream"],
  [GET, "GetTask", "get"],
  ["tasks/list", "ListTasks", "list"],
  [CANCEL, "CancelTask", "cancel"],
  ["tasks/resubscribe", "SubscribeToTask", "subscribe"],
  ["tasks/pushNotificationConfig/set", "CreateTaskPushNotificationConfig", "notifications"],
  ["tasks/pushNotificationConfig/get", "GetTaskPushNotificationConfig", "notifications"],
  ["tasks/pushNotificationConfig/list", "ListTaskPushNotificationConfigs", "notifications"],
  ["tasks/pushNotificationConfig/delete", "DeleteTaskPushNotificationConfig", "notifications"],
  ["agent/getAuthenticatedExtendedCard", "GetExtendedAgentCard", "extendedCard"],
];

export function operationOf(method: string, version: Version): Operation {
  const entry = METHODS.find(([old, current]) => method === old || method === current);
  if (!entry) throw new RpcError("methodNotFound", `there is no method ${truncate(method, 100)}`);
  const [old, current, operation] = entry;
  if (version === "1.0" && method === old) {
    throw new RpcError("methodNotFound", `${old} is a method of A2A 0.3; in 1.0 it is ${current}`);
  }
  if (version === "0.3" && method === current) {
    throw new RpcError("methodNotFound", `${current} is a method of A2A 1.0; send the header A2A-Version: 1.0`);
  }
  if (operation === "notifications") throw noPushNotifications();
  if (operation !== "extendedCard") return operation;
  throw new RpcError(version === "1.0" ? "unsupported" : "noExtendedCard", "there is no extended agent card");
}
