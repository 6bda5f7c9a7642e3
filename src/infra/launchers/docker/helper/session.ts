import { createInterface } from "node:readline";
import { PassThrough } from "node:stream";
import type { ContainerCreateOptions } from "dockerode";
import { Refusal } from "../../../errors.ts";
import { type Engine, ignoring } from "../engine.ts";
import type { Answer, HelperRequests } from "./protocol.ts";

const ANSWER_MS = 60_000;
const MAX_COMPLAINT = 500;

/** A running helper container. It ends with its standard input, so a crash of the server leaves none behind. */
export interface HelperSession {
  /** One request at a time. */
  ask<Name extends keyof HelperRequests>(name: Name, params: HelperRequests[Name]): Promise<unknown>;
  isOpen(): boolean;
  /** Resolves once the container is gone, and its volumes are free. */
  close(): Promise<void>;
}

export async function openHelper(engine: Engine, spec: ContainerCreateOptions): Promise<HelperSession> {
  const { docker, patient, ask, find } = engine;
  const container = await ask(docker.createContainer({ ...spec, OpenStdin: true, StdinOnce: true }));
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const lines = createInterface({ input: stdout })[Symbol.asyncIterator]();
  let stream: NodeJS.ReadWriteStream | undefined;
  let complaint = "";
  stderr.on("data", (text) => {
    complaint = (complaint + text).slice(-MAX_COMPLAINT);
  });

  function hangUp(): void {
    stream?.end();
    stdout.end();
  }

  async function close(): Promise<void> {
    hangUp();
    await ask(container.remove({ force: true })).catch(ignoring(404, 409));
    // The 409 says that the engine is removing it already.
    await find(container.wait({ condition: "removed" }));
  }

  try {
    const streams = { stream: true, hijack: true, stdin: true, stdout: true, stderr: true };
    stream = await ask(patient.getContainer(container.id).attach(streams));
    docker.modem.demuxStream(stream.on("error", hangUp).on("end", hangUp).on("close", hangUp), stdout, stderr);
    await ask(container.start());
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }

  return {
    close,
    isOpen: () => stdout.writable,
    async ask(name, params) {
      const timer = setTimeout(hangUp, ANSWER_MS);
      stream.write(`${JSON.stringify({ name, params })}\n`);
      const { done, value } = await lines.next().finally(() => clearTimeout(timer));
      if (done) throw new Refusal(502, `a helper container gave no answer${complaint && `: ${complaint.trim()}`}`);
      const answer: Answer = JSON.parse(value);
      if ("error" in answer) throw new Refusal(answer.status, answer.error);
      return answer.result;
    },
  };
}
