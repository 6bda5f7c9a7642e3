import { expect } from "bun:test";
import { CHATS } from "./traffic.ts";

const GAVE_UP = "gave up after 3 attempts: each time the agent or the server stopped before it answered";

const repeated = (values) =>
  [...Map.groupBy(values, (one) => one)].flatMap(([one, all]) => (all.length > 1 ? one : []));
const withoutEchoes = (texts) => texts.filter((text, at) => text !== texts[at - 1]);

/** Oldest first. */
export async function allTasks(server) {
  const tasks = [];
  for (let cursor = ""; cursor !== null; ) {
    const { body } = await server.admin.get(`/tasks?limit=500${cursor && `&cursor=${cursor}`}`);
    tasks.push(...body.tasks);
    cursor = body.next_cursor;
  }
  return tasks.reverse();
}

/** Each has its own answer, or was cut short three times and says so. */
export function expectFinalStates(tasks) {
  for (const task of tasks) {
    const answered = { state: "completed", error: null, result: expect.stringContaining(`${task.message} `) };
    expect(task).toMatchObject(task.state === "failed" ? { attempts: 3, error: GAVE_UP, result: null } : answered);
    expect(task.attempts).toBeLessThanOrEqual(3);
  }
}

/** One task for each message, with the id and the answer that its sender was given. */
export function expectMessages(tasks, { messages }) {
  const stored = tasks
    .filter(({ source }) => source === "user")
    .map(({ id, message, result }) => ({ id, message, result }));
  const inOrder = (some) => some.toSorted((a, b) => a.message.localeCompare(b.message));
  expect(inOrder(stored)).toEqual(inOrder(messages));
}

export function expectDelegations(tasks) {
  const children = Map.groupBy(tasks, (task) => task.parent_task_id);
  for (const task of tasks.filter(({ message }) => message.startsWith("delegate"))) {
    const parts = children.get(task.id) ?? [];
    if (task.state === "failed" && parts.length === 0) continue;
    expect(parts).toMatchObject([{ message: `part of ${task.message}` }]);
    if (task.state === "completed") expect(task.result).toContain(parts[0].result ?? parts[0].error);
  }
}

/** A task that is delivered again asks nobody twice, and hears the decision that was made. */
export function expectApprovals(tasks, approvals, { decisions }) {
  expect(repeated(approvals.map(({ task_id }) => task_id))).toEqual([]);
  expect(approvals.filter(({ status }) => status === "pending")).toEqual([]);
  expect(Object.fromEntries(approvals.map(({ id, status }) => [id, status]))).toMatchObject(
    Object.fromEntries(decisions),
  );
  for (const task of tasks.filter(({ message, state }) => message.startsWith("approve") && state === "completed")) {
    const { id, status } = approvals.find(({ task_id }) => task_id === task.id);
    expect(task.result).toContain(`{"approved":${status === "approved"},"approval_id":"${id}"`);
  }
}

export function expectSchedules(tasks, { triggers }) {
  const runsOf = (prompt) => tasks.filter(({ message }) => message === prompt);
  expect(runsOf("triggered")).toHaveLength(triggers);
  expect(repeated(runsOf("on the minute").map(({ created_at }) => created_at.slice(0, 16)))).toEqual([]);
}

/**
 * Every message has its reply, in order. Telegram cannot be asked whether it took a message, so the last one that a
 * chat got before a kill, whose id is in `unsure`, may come again. Gives how many did.
 */
export function expectReplies(tasks, telegram, { said }, unsure) {
  let again = 0;
  for (const chat of CHATS) {
    const asked = tasks.filter(({ message }) => message.startsWith(`chat ${chat} `));
    expect(asked.map(({ message }) => message)).toEqual(said[chat]);
    const due = asked.map(({ result }) => result ?? `The agent could not answer: ${GAVE_UP}.`);
    const shown = telegram.shown(chat);
    expect(withoutEchoes(shown.map(({ text }) => text))).toEqual(withoutEchoes(due));
    const excused = shown.filter((sent, at) => unsure.has(sent.id) && shown[at + 1]?.text === sent.text);
    expect(shown.length - due.length).toBeWithin(0, excused.length + 1);
    again += shown.length - due.length;
  }
  return again;
}

/** The chain verifies, and has one start and one end for each task. */
export async function expectLedger(server, workspaceId, tasks) {
  const ids = tasks.filter(({ target_id }) => target_id === workspaceId).map(({ id }) => id);
  const page = async (query) => (await server.admin.get(`/workspaces/${workspaceId}/audit?${query}`)).body;
  const { chain_valid, total } = await page("verify=true");
  expect(chain_valid).toBe(true);
  const events = [];
  for (let offset = 0; offset < total; offset += 500) events.push(...(await page(`limit=500&offset=${offset}`)).events);
  for (const wanted of ["task_start", "task_end"]) {
    const noted = events.filter(({ operation }) => operation === wanted).map(({ session_id }) => session_id);
    expect(noted.sort()).toEqual(ids.toSorted());
  }
}
