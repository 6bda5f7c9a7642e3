// Kept apart from the schemas, so that an agent can use these without loading a validator.

export const LINK_VERSION = 1;
export const MAX_FRAME_BYTES = 16 * 1024 * 1024;
export const HEARTBEAT_INTERVAL_MS = 30_000;

/** After any of these close codes an agent must not reconnect. The close reason says why. */
export const FINAL_CLOSE = {
  replaced: 4001,
  revoked: 4002,
  badFrame: 4003,
} as const;

/** Names the task that a call to the model gateway is metered against. */
export const TASK_HEADER = "x-molecule-task-id";

/** The error type with which the gateway ends a stream that its provider broke off. Asking again may help. */
export const STREAM_INTERRUPTED = "stream_interrupted";
