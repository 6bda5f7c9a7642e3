import type { ServerWebSocket, WebSocketHandler } from "bun";
import { MAX_FRAME_BYTES } from "../../protocol/wire.ts";

export type Socket = ServerWebSocket<SocketHandlers>;

export interface SocketHandlers {
  open(socket: Socket): void;
  message?(socket: Socket, data: string | Buffer): void;
  /** Everything sent so far has left the send buffer. */
  drain?(socket: Socket): void;
  close(socket: Socket): void;
}

export function socketDispatcher(open: Set<Socket>): WebSocketHandler<SocketHandlers> {
  return {
    maxPayloadLength: MAX_FRAME_BYTES,
    // Past this limit Bun would drop frames in silence; a closed socket is noticed and recovered from.
    backpressureLimit: 4 * MAX_FRAME_BYTES,
    closeOnBackpressureLimit: true,
    idleTimeout: 90,
    open(socket) {
      open.add(socket);
      socket.data.open(socket);
    },
    message: (socket, data) => socket.data.message?.(socket, data),
    drain: (socket) => socket.data.drain?.(socket),
    close(socket) {
      open.delete(socket);
      socket.data.close(socket);
    },
  };
}
