import type { Duplex } from "node:stream";
import { Refusal } from "../../errors.ts";
import type { Shell, TerminalSize } from "../backend.ts";
import type { Engine } from "./engine.ts";

/** The engine leaves a shell running when its terminal closes, so the shell first says whom to hang up on. */
const SHELL = "echo $$; cd /workspace 2>/dev/null; [ -x /bin/bash ] && exec /bin/bash; exec /bin/sh";

export async function openShell(
  { patient, ask }: Engine,
  containerId: string,
  size: TerminalSize,
  output: (bytes: Uint8Array) => void,
): Promise<Shell> {
  const container = patient.getContainer(containerId);
  const attached = { AttachStdin: true, AttachStdout: true, AttachStderr: true, Tty: true };
  const exec = await ask(container.exec({ ...attached, Cmd: ["/bin/sh", "-c", SHELL], Env: ["TERM=xterm-256color"] }));
  const stream = await ask(exec.start({ hijack: true, stdin: true, Tty: true }));
  let running = true;
  const exited = new Promise((resolve) => stream.on("end", resolve).on("close", resolve).on("error", resolve)).then(
    () => {
      running = false;
      stream.destroy();
    },
  );
  const resize = ({ cols, rows }: TerminalSize): Promise<unknown> => exec.resize({ w: cols, h: rows }).catch(() => {});

  const pid = await Promise.race([firstLine(stream, output), exited]);
  if (!pid || !/^\d+$/.test(pid)) {
    stream.destroy();
    throw new Refusal(502, `/bin/sh could not be started in this container${pid ? `: ${pid}` : ""}`);
  }
  await resize(size);

  return {
    exited,
    write: (bytes) => void (running && stream.write(bytes)),
    resize: (next) => void resize(next),
    close() {
      if (!running) return;
      stream.destroy();
      container
        .exec({ Cmd: ["/bin/sh", "-c", `kill -HUP ${pid}`] })
        .then((hangUp) => hangUp.start({ Detach: true }))
        .then((answer) => answer.resume())
        .catch(() => {});
    },
  };
}

/** Whatever follows that line goes to `rest`. */
function firstLine(stream: Duplex, rest: (bytes: Uint8Array) => void): Promise<string> {
  return new Promise((resolve) => {
    let head = Buffer.alloc(0);
    stream.on("data", function collect(bytes: Buffer) {
      head = Buffer.concat([head, bytes]);
      const end = head.indexOf("\n");
      if (end < 0) return;
      stream.off("data", collect).on("data", rest);
      resolve(head.toString("utf8", 0, end).trim());
      if (end + 1 < head.length) rest(head.subarray(end + 1));
    });
  });
}
