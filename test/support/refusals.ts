/** A stand-in's bad days. `answers` makes the response for each way of refusing a message. */
export function plannedRefusals(answers) {
  let planned = [];
  return {
    plan(how, times = 1, after = 0) {
      planned = [...Array(after).fill(null), ...Array(Math.min(times, 1000)).fill(how)];
    },
    next: () => answers[planned.shift()]?.(),
  };
}
