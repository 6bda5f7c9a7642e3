import { ReadBuffer, serializeMessage } from "@modelcontextprotocol/sdk/shared/stdio.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import { tailOf } from "../../../infra/launchers/console-file.ts";
import { describeSize } from "../../../protocol/sizes.ts";
import type { PipedChild } from "../../execution/child.ts";

const SHOWN_ERROR_BYTES = 500;

/** MCP over a program's pipes. `onEnd` is told how the program ended, before the transport closes. */
export function stdioTransport(child: PipedChild, maxBytes: number, onEnd: (cause: string) => void): Transport {
  const input = child.stdin.getWriter();
  const lines = new ReadBuffer({ maxBufferSize: maxBytes });

  function deliver(): void {
    for (;;) {
      try {
        const message = lines.readMessage();
        if (message === null) return;
        transport.onmessage?.(message);
      } catch {
        // Many servers print a banner or log lines among their messages.
      }
    }
  }

  async function read(): Promise<void> {
    try {
      for await (const chunk of child.stdout) {
        lines.append(Buffer.from(chunk));
        deliver();
      }
    } catch {
      void child.stop(`it sent a message of more than ${describeSize(maxBytes)}`);
    }
  }

  const transport: Transport = {
    async start() {
      void read();
      void child.ended.then((failure) => {
        const errors = tailOf(Buffer.from(child.errors().trim()), SHOWN_ERROR_BYTES);
        onEnd(`its program ${failure ?? "ended"}${errors && `: ${errors}`}`);
        transport.onclose?.();
      });
    },
    send: (message) => input.write(Buffer.from(serializeMessage(message))),
    close: async () => void (await child.stop()),
  };
  return transport;
}
