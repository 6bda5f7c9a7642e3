import { spyOn } from "bun:test";
import { createAlarms } from "../../src/infra/alarms.ts";
import { afterTest } from "../support/cleanup.ts";
import { until } from "../support/wait.ts";

const SHORTEST_HELD_MS = 10_000;

/** Stops a server's clock, so that the machine's speed adds nothing. The result moves it on and rings what is due. */
export function stopClock({ clock, app }) {
  let now = clock.now();
  clock.now = () => now;
  clock.advance = (ms) => {
    now += ms;
  };
  return (ms, loop = "alarms") => {
    clock.advance(ms);
    return app.loops.tick(loop);
  };
}

/** A stopped clock and its alarms, without a server. */
export function ownAlarms() {
  const clock = { now: () => 0 };
  const loops = { every: (_name, _ms, tick) => Object.assign(loops, { tick }) };
  return { clock, alarms: createAlarms({ clock, loops, log: console }), pass: stopClock({ clock, app: { loops } }) };
}

export function replace(owner, name, implementation) {
  const spy = spyOn(owner, name).mockImplementation(implementation);
  afterTest(() => spy.mockRestore());
}

/** `pass` waits for a timer to be set, fires those that are due after `ms`, and forgets them all. */
function heldTimers() {
  const held = new Map();
  const first = () => until(() => held.values().next().value, "a long timer to be set");
  return {
    held,
    length: async () => (await first()).ms,
    async pass(ms) {
      await first();
      const due = [...held.values()].filter((timer) => timer.ms <= ms);
      held.clear();
      for (const { fire } of due) fire();
    },
  };
}

/** Until the test ends, a long `AbortSignal.timeout` runs out only when the test lets its time pass. */
export function holdTimeouts() {
  const [timers, real] = [heldTimers(), AbortSignal.timeout.bind(AbortSignal)];
  replace(AbortSignal, "timeout", (ms) => {
    if (ms < SHORTEST_HELD_MS) return real(ms);
    const timeout = new AbortController();
    timers.held.set(timeout, { ms, fire: () => timeout.abort(new DOMException("timed out", "TimeoutError")) });
    return timeout.signal;
  });
  return timers;
}

/** The same for a long `setTimeout`. It suits a trial without a server, whose loops would be held too. */
export function holdTimers() {
  const [timers, set, clear] = [heldTimers(), setTimeout, clearTimeout];
  replace(globalThis, "setTimeout", (fire, ms, ...more) => {
    if (!(ms >= SHORTEST_HELD_MS)) return set(fire, ms, ...more);
    const timer = set(() => {}, 0);
    timers.held.set(timer, { ms, fire: () => fire(...more) });
    return timer;
  });
  replace(globalThis, "clearTimeout", (timer) => timers.held.delete(timer) || clear(timer));
  return timers;
}

/** For `capped`: how long the call that `start(seconds)` makes waits before it answers without an error. */
export function waitOf(start) {
  const timeouts = holdTimeouts();
  return async (ms) => {
    const call = start(ms / 1000);
    const waited = await timeouts.length();
    await timeouts.pass(waited);
    const { status, body } = await call;
    return status === 200 && !body.error ? waited : body;
  };
}

/** Gives the refusal of a call that is refused before it waits for anything, and leaves any other running. */
export const begun = (call) => Promise.race([call, undefined]);

/** What `work` gives, unless `signal` aborts first. */
export function unlessAborted(signal, work) {
  return new Promise((resolve, reject) => {
    if (signal.aborted) reject(signal.reason);
    signal.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve);
  });
}
