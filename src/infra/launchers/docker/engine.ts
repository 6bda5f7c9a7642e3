import Docker from "dockerode";
import { messageOf } from "../../../protocol/values.ts";
import { errorCode, Refusal } from "../../errors.ts";
import { BackendAway } from "../backend.ts";

const PATIENCE_MS = 60_000;

export interface Engine {
  socket: string;
  /** Gives up on an engine that is silent for a minute. */
  docker: Docker;
  /** For streams, which may rightly be silent for any time. */
  patient: Docker;
  /** Awaits a call. What the engine refuses becomes a `Refusal` in its own words; no answer becomes `BackendAway`. */
  ask<T>(call: Promise<T>): Promise<T>;
  /** The same, with undefined for a thing that does not exist. */
  find<T>(call: Promise<T>): Promise<T | undefined>;
}

class EngineRefusal extends Refusal {
  constructor(
    readonly answer: number,
    message: string,
  ) {
    super(502, message);
  }
}

/** For `catch`: lets these answers of the engine pass. */
export function ignoring(...answers: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof EngineRefusal && answers.includes(error.answer))) throw error;
  };
}

export function connectEngine(socket: string): Engine {
  // dockerode would fill in what is left out from the environment of this process.
  const options = { socketPath: socket, host: undefined, protocol: "http", timeout: undefined } as const;

  function translate(error: unknown): never {
    const { statusCode } = error as { statusCode?: number };
    if (statusCode) {
      throw new EngineRefusal(statusCode, messageOf(error).replace(/^\(HTTP code \d+\) .*? - |\s+$/g, ""));
    }
    const remedy =
      errorCode(error) === "EACCES" ? "is closed to this user, who may need the docker group" : "does not answer";
    throw new BackendAway(`the Docker engine at ${socket} ${remedy}`);
  }

  return {
    socket,
    docker: new Docker({ ...options, timeout: PATIENCE_MS }),
    patient: new Docker(options),
    ask: (call) => call.catch(translate),
    find: (call) => call.catch(translate).catch(ignoring(404)),
  };
}

/** Reads the progress of a pull or an import to its end. Such a stream reports a failure after its status 200. */
export async function finishProgress({ docker, ask }: Engine, stream: NodeJS.ReadableStream): Promise<void> {
  const steps = await ask(
    new Promise<{ error?: string }[]>((resolve, reject) =>
      docker.modem.followProgress(stream, (error, output) => (error ? reject(error) : resolve(output))),
    ),
  );
  const failure = steps.find(({ error }) => error)?.error;
  if (failure) throw new Refusal(502, failure);
}
