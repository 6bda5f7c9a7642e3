import { type Static, type TSchema, Type } from "@sinclair/typebox";
import { badRequest } from "../../infra/errors.ts";
import { conform } from "../../infra/http/conform.ts";
import { JsonObject, OneOf } from "../../protocol/schema.ts";
import { partsFromV1, partsToV1 } from "./parts.ts";
import { RpcError } from "./rpc.ts";
import { type Fields, STATES, type State, type Version } from "./shapes.ts";
import { messageFromV1, stateFromV1 } from "./v1.ts";

const Text = Type.Optional(Type.String());
const Texts = Type.Optional(Type.Array(Type.String()));
const Flag = Type.Optional(Type.Boolean());
const Metadata = Type.Optional(JsonObject);
const historyLength = Type.Optional(Type.Integer({ minimum: 0 }));

const sendSchema = (roles: string[]) =>
  Type.Object({
    message: Type.Object({
      messageId: Type.String({ minLength: 1 }),
      role: OneOf(roles),
      parts: Type.Array(JsonObject, { minItems: 1 }),
      contextId: Text,
      taskId: Text,
      referenceTaskIds: Texts,
      extensions: Texts,
      metadata: Metadata,
    }),
    configuration: Type.Optional(
      Type.Object({
        acceptedOutputModes: Texts,
        historyLength,
        blocking: Flag,
        returnImmediately: Flag,
        pushNotificationConfig: Metadata,
        taskPushNotificationConfig: Metadata,
      }),
    ),
    metadata: Metadata,
  });

const SEND_SCHEMAS = { "0.3": sendSchema(["user", "agent"]), "1.0": sendSchema(["ROLE_USER", "ROLE_AGENT"]) };

const TaskParams = Type.Object({ id: Type.String({ minLength: 1 }), historyLength });

const ListParams = Type.Object({
  contextId: Text,
  status: Text,
  pageSize: Type.Optional(Type.Integer({ minimum: 1, maximum: 100 })),
  pageToken: Type.Optional(Type.String({ pattern: "^\\d{0,15}$", title: "nextPageToken of an earlier page" })),
  statusTimestampAfter: Text,
  includeArtifacts: Flag,
  historyLength,
});

export type Listing = Omit<Static<typeof ListParams>, "status"> & { status?: State };

/** In 0.3 form. */
export interface Sending {
  message: Fields & { messageId: string; taskId?: string; contextId?: string };
  metadata?: Fields;
  acceptedOutputModes?: string[];
  historyLength?: number;
  blocking: boolean;
}

/** Some clients write null for what they leave out. Nothing below `depth` is touched: that is the sender's own data. */
function withoutNulls(value: unknown, depth: number): unknown {
  if (depth === 0 || typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const set = Object.entries(value).filter(([, item]) => item !== null);
  return Object.fromEntries(set.map(([key, item]) => [key, key === "metadata" ? item : withoutNulls(item, depth - 1)]));
}

function read<Schema extends TSchema>(schema: Schema, params: unknown): Static<Schema> {
  const given = withoutNulls(params, 2);
  conform(schema, given, "invalid params");
  return given;
}

export function noPushNotifications(): RpcError {
  return new RpcError("noPushNotifications", "push notifications are not supported; subscribe to the task or poll it");
}

export function readSending(params: unknown, version: Version): Sending {
  const { message, metadata, configuration = {} } = read(SEND_SCHEMAS[version], params);
  if (configuration.pushNotificationConfig || configuration.taskPushNotificationConfig) throw noPushNotifications();
  const v1 = version === "1.0";
  const empty = message.parts.findIndex((part) => (v1 ? partsFromV1 : partsToV1)([part]).length === 0);
  if (empty >= 0) {
    const contents = v1 ? "text, raw, url or data" : "text, data, or a file with bytes or uri";
    throw badRequest(`invalid params: message.parts.${empty} needs ${contents}`);
  }
  const parts = partsFromV1(v1 ? message.parts : partsToV1(message.parts));
  return {
    message: { ...(v1 ? messageFromV1(message) : message), kind: "message", messageId: message.messageId, parts },
    metadata,
    acceptedOutputModes: configuration.acceptedOutputModes,
    historyLength: configuration.historyLength,
    blocking: v1 ? !configuration.returnImmediately : configuration.blocking !== false,
  };
}

export function readTaskParams(params: unknown): Static<typeof TaskParams> {
  return read(TaskParams, params);
}

export function readListing(params: unknown, version: Version): Listing {
  const { status: named, statusTimestampAfter: after, ...rest } = read(ListParams, params);
  const status = version === "1.0" ? stateFromV1(named) : STATES.find((state) => state === named);
  // The SDK's client writes UNRECOGNIZED when it is given no status.
  if (!status && named && named !== "TASK_STATE_UNSPECIFIED" && named !== "UNRECOGNIZED") {
    throw badRequest(`invalid params: status must be a task state of A2A ${version}`);
  }
  if (after && Number.isNaN(Date.parse(after))) {
    throw badRequest("invalid params: statusTimestampAfter must be an RFC 3339 time");
  }
  return { ...rest, status, statusTimestampAfter: after && new Date(after).toISOString() };
}
