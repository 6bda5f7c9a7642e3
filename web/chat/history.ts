import type { Task } from "../../src/protocol/task.ts";
import { flatten, isFinal, USER } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { onConnect, onEvent, snapshot } from "../state/live.ts";
import { createStore, type Store } from "../state/store.ts";
import { delegates, isTaskEvent, type TaskEvent, type Tasks, withEvent, withTasks } from "./tasks.ts";

const PAGE = 20;

async function readTree(id: string): Promise<Task[]> {
  return flatten(await ask(server.tasks({ id }).get()));
}

export interface HistoryState {
  /** What the user sent to the workspace, and all the work that it caused. */
  tasks: Tasks;
  loaded: boolean;
  /** Null once the oldest task is in. */
  cursor: string | null;
  error: Error | null;
}

export interface History {
  /** Tells its listeners once a frame, so that a slow browser does not fall behind a stream. */
  state: Store<HistoryState>;
  /** Keeps the state current until the returned function is called. */
  follow(): () => void;
  reload(): Promise<void>;
  loadEarlier(): Promise<void>;
  /** Reads one task with the work below it. */
  loadTree(id: string): Promise<void>;
}

function oncePerFrame<T>(store: Store<T>): Store<T> {
  return {
    ...store,
    subscribe(listener) {
      let frame = 0;
      const stop = store.subscribe(() => {
        frame ||= requestAnimationFrame(() => {
          frame = 0;
          listener();
        });
      });
      return () => {
        stop();
        cancelAnimationFrame(frame);
      };
    },
  };
}

export function createHistory(workspaceId: string): History {
  const state = createStore<HistoryState>({ tasks: new Map(), loaded: false, cursor: null, error: null });
  const update = (changes: Partial<HistoryState>): void => state.set({ ...state.get(), ...changes });
  const reading = new Set<string>();

  function apply(event: TaskEvent): void {
    const { tasks } = state.get();
    const sent = event.event === "TASK_STATE" ? event.payload.task : undefined;
    const { root_task_id } = "task" in event.payload ? event.payload.task : event.payload;
    if (!tasks.has(root_task_id) && !(sent?.source === USER && sent.target_id === workspaceId)) return;
    const next = withEvent(tasks, event);
    if (next) update({ tasks: next });
    else void loadTree(root_task_id);
  }

  async function load(read: () => Promise<{ fresh: Task[]; cursor?: string | null }>, afresh = false): Promise<void> {
    try {
      const { value, overtaking } = await snapshot(read);
      const { tasks, cursor } = state.get();
      update({
        tasks: withTasks(afresh ? new Map() : tasks, value.fresh),
        cursor: value.cursor === undefined ? cursor : value.cursor,
        loaded: true,
        error: null,
      });
      overtaking.filter(isTaskEvent).forEach(apply);
    } catch (error) {
      update({ error: error as Error });
    }
  }

  async function loadTree(id: string): Promise<void> {
    if (reading.has(id)) return;
    reading.add(id);
    await load(async () => ({ fresh: await readTree(id) }));
    reading.delete(id);
  }

  async function readPage(cursor: string | null): Promise<{ fresh: Task[]; cursor: string | null }> {
    const query = { workspace_id: workspaceId, source: USER, limit: PAGE, cursor: cursor ?? undefined };
    const page = await ask(server.tasks.get({ query }));
    const withWork = page.tasks.map(async (task) => {
      const mayHaveChildren = !isFinal(task.state) || task.tool_calls.some(delegates);
      return mayHaveChildren ? readTree(task.id) : [task];
    });
    return { fresh: (await Promise.all(withWork)).flat(), cursor: page.next_cursor };
  }

  const reload = (): Promise<void> => load(() => readPage(null), true);

  return {
    state: oncePerFrame(state),
    reload,
    loadTree,
    async loadEarlier() {
      const { cursor } = state.get();
      if (!cursor || reading.has(cursor)) return;
      reading.add(cursor);
      await load(() => readPage(cursor));
      reading.delete(cursor);
    },
    follow() {
      const stopEvents = onEvent((event) => isTaskEvent(event) && apply(event));
      const stopConnects = onConnect(reload);
      void reload();
      return () => {
        stopEvents();
        stopConnects();
      };
    },
  };
}
