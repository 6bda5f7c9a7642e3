const MOST_NAMED = 3;
const LONGEST_NAME = 32;
const LIST = new Intl.ListFormat("en-GB");

export function shortName({ name }: { name: string }): string {
  const letters = [...name];
  return letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : name;
}

export function nameList(members: { name: string }[]): string {
  if (members.length <= MOST_NAMED) return LIST.format(members.map(shortName));
  const named = members.slice(0, MOST_NAMED - 1).map(shortName);
  return LIST.format([...named, `${members.length - named.length} others`]);
}
