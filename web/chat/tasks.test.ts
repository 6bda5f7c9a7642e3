import { expect, test } from "bun:test";
import { withEvent } from "./tasks.ts";

const working = { id: "t", state: "working", partial_result: "Hello wor", tool_calls: [] };
const holding = (task) => new Map([[task.id, task]]);
const text = (offset, delta) => ({ event: "TASK_TEXT", payload: { task_id: "t", offset, delta } });

test("text that overlaps what a reload already brought is not doubled", () => {
  expect(withEvent(holding(working), text(6, "world")).get("t").partial_result).toBe("Hello world");
});

test("text that leaves a gap asks for the task to be read again", () => {
  expect(withEvent(holding(working), text(12, "again"))).toBeNull();
});

test("older news does not bring an ended task back to work", () => {
  const done = { ...working, state: "completed", result: "Hello world" };
  expect(withEvent(holding(done), { event: "TASK_STATE", payload: { task: working } }).get("t")).toEqual(done);
});
