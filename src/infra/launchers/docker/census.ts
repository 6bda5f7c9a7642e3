import type { Readable } from "node:stream";
import type { ContainerInfo, ContainerInspectInfo } from "dockerode";
import { MIB } from "../../../protocol/sizes.ts";
import type { Instance } from "../backend.ts";
import { type Engine, ignoring } from "./engine.ts";
import { LABEL, type Ownership } from "./names.ts";

const LIST_MS = 5000;
/** The engine may announce an end a moment before its list shows it. */
const SECOND_LOOK_MS = 250;
const KILLED = 137;
const ALIVE = ["running", "paused", "restarting"];

/** Which containers this installation has, and word of their ends. */
export interface Census {
  take(): Promise<{ agents: Instance[]; hasRelay: boolean }>;
  watch(listener: () => void): void;
  /** Removes the helpers that an earlier run of the server, or this one, has left. */
  removeHelpers(...labels: string[]): Promise<unknown>;
  close(): void;
}

export function createCensus({ docker, patient, ask, find }: Engine, ownership: Ownership): Census {
  const closed = new AbortController();
  let changed = (): void => {};
  let listening = false;

  async function listen(): Promise<void> {
    listening = true;
    const filters = { ...ownership.filter(`${LABEL.role}=agent`), type: ["container" as const], event: ["die"] };
    try {
      for await (const _ of (await patient.getEvents({ filters, abortSignal: closed.signal })) as Readable) {
        changed();
        setTimeout(changed, SECOND_LOOK_MS).unref();
      }
    } catch {
      // The next list that the engine answers subscribes again.
    }
    listening = false;
  }

  async function instanceOf({ Id, Labels, State }: ContainerInfo): Promise<Instance> {
    return {
      workspaceId: Labels[LABEL.workspace] ?? "",
      generation: Number(Labels[LABEL.generation]),
      ended: ALIVE.includes(State) ? null : endOf(await find(docker.getContainer(Id).inspect())),
      secretsDigest: Labels[LABEL.secrets],
    };
  }

  const list = (...labels: string[]): Promise<ContainerInfo[]> =>
    ask(
      docker.listContainers({
        all: true,
        filters: ownership.filter(...labels),
        abortSignal: AbortSignal.timeout(LIST_MS),
      }),
    );

  return {
    async take() {
      const all = await list();
      if (!listening && !closed.signal.aborted) void listen();
      const withRole = (role: string) => all.filter(({ Labels }) => Labels[LABEL.role] === role);
      const hasRelay = withRole("relay").some(({ State }) => ALIVE.includes(State));
      return { agents: await Promise.all(withRole("agent").map(instanceOf)), hasRelay };
    },
    watch(listener) {
      changed = listener;
    },
    async removeHelpers(...labels) {
      const remove = ({ Id }: ContainerInfo) =>
        ask(docker.getContainer(Id).remove({ force: true })).catch(ignoring(404, 409));
      return Promise.all((await list(`${LABEL.role}=helper`, ...labels)).map(remove));
    },
    close: () => closed.abort(),
  };
}

export function endOf(container: ContainerInspectInfo | undefined): string | null {
  if (!container) return "the removal of its container";
  const { State, HostConfig } = container;
  if (State.Running) return null;
  if (State.Status === "created") return `a container that never started${State.Error && ` (${State.Error})`}`;
  // The flag stays set when only a child of the agent was killed.
  const starved = State.OOMKilled && State.ExitCode === KILLED;
  const memory = starved ? `, out of memory at its limit of ${(HostConfig.Memory ?? 0) / MIB} MiB` : "";
  return `exit status ${State.ExitCode}${memory}`;
}
