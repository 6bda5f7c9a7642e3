const valueTaken = ({ required, optional }) => (required ? "required" : optional ? "optional" : "none");

/** Every way to name a command, with the arguments and flags that its help shows. */
export function commandsOf(command, above = []) {
  const help = command.createHelp();
  const flags = help.visibleOptions(command).flatMap((option) => {
    const facts = { value: valueTaken(option), required: option.mandatory, choices: option.argChoices };
    return [option.short, option.long].filter(Boolean).map((spelling) => [spelling, facts]);
  });
  const args = command.registeredArguments.map(({ required, variadic, argChoices: choices }, at) => [
    `argument ${at + 1}`,
    { value: variadic ? "many" : "one", required, choices },
  ]);
  const all = {};
  for (const name of [command.name(), ...command.aliases()]) {
    all[[...above, name].join(" ")] = Object.fromEntries([...args, ...flags]);
    for (const child of help.visibleCommands(command)) Object.assign(all, commandsOf(child, [...above, name]));
  }
  return all;
}

const WIDER = { one: "many", required: "optional" };

function narrowing(old, now) {
  if (!now) return "is gone";
  if (now.required && !old?.required) return "is required";
  if (!old) return null;
  if (![old.value, WIDER[old.value]].includes(now.value)) return "takes its value in another way";
  return now.choices && !old.choices?.every((one) => now.choices.includes(one)) ? "has fewer choices" : null;
}

/** A sentence for each way in which a command line that worked could now be refused. */
export function commandBreaks(old, now) {
  return Object.entries(old).flatMap(([command, words]) => {
    if (!now[command]) return `${command} is gone`;
    return Object.keys({ ...words, ...now[command] }).flatMap((word) => {
      const fault = narrowing(words[word], now[command][word]);
      return fault ? `${command}: ${word} ${fault}` : [];
    });
  });
}
