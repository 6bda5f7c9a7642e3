/** Runs that people write and that random base64 seldom holds: words, acronyms, numbers and hashes. */
const WRITTEN = /[0-9a-f]{12,}|[A-Z]?[a-z]{3,}|[A-Z]{4,}(?![a-z])|\d{3,}|(?:Of|To|By|In|Is|Id|On|As|At)(?![a-z])/g;
const UNSPEAKABLE = /^[^aeiouy\d]+$|[^aeiouy\d]{6}/i;

/** Whether a run of base64 characters is more like a key than a path, a hash or an identifier. */
export function looksRandom(run: string): boolean {
  if (!isMixedCase(run)) return false;
  const segments = run.split("/");
  let written = 0;
  for (const segment of segments) {
    if (segment.length >= 3 && !isMixedCase(segment)) written += segment.length;
    else for (const [part] of segment.matchAll(WRITTEN)) written += UNSPEAKABLE.test(part) ? 0 : part.length;
  }
  return written < 0.55 * (run.length - segments.length + 1);
}

function isMixedCase(text: string): boolean {
  return /[a-z]/.test(text) && /[A-Z]/.test(text);
}
