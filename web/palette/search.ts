function plain(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

/** Those that hold every word of `query`, whatever its case and accents: first by their label's start, then within it. */
export function search<Entry extends { label: string; about?: string }>(entries: Entry[], query: string): Entry[] {
  const words = plain(query).split(/\s+/).filter(Boolean);
  const ranked = entries.flatMap((entry) => {
    const label = plain(entry.label);
    const whole = `${label} ${plain(entry.about ?? "")}`;
    if (!words.every((word) => whole.includes(word))) return [];
    const rank = label.startsWith(words.join(" ")) ? 0 : words.every((word) => label.includes(word)) ? 1 : 2;
    return [{ entry, rank }];
  });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ entry }) => entry);
}
