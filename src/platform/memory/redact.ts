import { TOKEN_SHAPES } from "../../infra/token-shapes.ts";
import { looksRandom } from "./randomness.ts";

/** Each pattern keeps to the rules of `TOKEN_SHAPES`. */
interface Rule {
  kind: string;
  pattern: RegExp;
  isSecret?(text: string): boolean;
}

const source = String.raw;

function assignment(kind: string): Rule {
  return { kind, pattern: new RegExp(source`\b([\d_]*)[a-z]\w*_${kind}[ \t]*=[ \t]*\S+`, "gi") };
}

const PLAIN_WORD = source`[("'“‘*_\x60]*[A-Za-z][a-z]{0,19}(?:[-/'’][A-Za-z][a-z]{0,19}){0,4}[.,;:!?)"'”’*_\x60]*(?!\S)`;

const CREDENTIALS = [
  ...TOKEN_SHAPES,
  // The password in a URL, as opposed to a port.
  /(:\/\/[^\s:/@"<>[]*:)(?!\d{1,5}[?#,;')])[^\s/"<>]+(?=@)/g,
];

const RULES: Rule[] = [
  assignment("API_KEY"),
  assignment("TOKEN"),
  assignment("SECRET"),
  { kind: "BEARER_TOKEN", pattern: new RegExp(source`()Bearer\s+(?!${PLAIN_WORD}|\S{0,11}\[REDACTED:)\S{12,}`, "g") },
  { kind: "SK_TOKEN", pattern: /()\bsk-(?:ant-\S+|[\w-]{16,})/g },
  { kind: "CTX7_TOKEN", pattern: /()ctx7_[A-Za-z0-9]+/g },
  { kind: "PARTNER_KEY", pattern: /()mol_pk_\w{16,}/g },
  ...CREDENTIALS.map((pattern) => ({ kind: "CREDENTIAL", pattern })),
  {
    kind: "BASE64_BLOB",
    // A URL is matched so that it is passed over whole.
    pattern: /()(?::\/\/[^\s"'<>]*|[A-Za-z0-9+/]{33,}={0,2})/g,
    isSecret: (text) => text[0] !== ":" && looksRandom(text),
  },
];

/** Puts `[REDACTED:<KIND>]` in the place of each secret, and changes nothing else. Redacting twice changes nothing. */
export function redact(text: string, found?: (kind: string) => void): string {
  let result = text;
  for (const { kind, pattern, isSecret } of RULES) {
    const marker = `[REDACTED:${kind}]`;
    result = result.replace(pattern, (match, context: string) => {
      if (match === context + marker || isSecret?.(match) === false) return match;
      found?.(kind);
      return context + marker;
    });
  }
  // A marker ends a word, and so may uncover a secret that was joined to the one it replaces.
  return result === text ? text : redact(result, found);
}
