import { isObject } from "../../protocol/values.ts";
import { TOKEN_SHAPES } from "../token-shapes.ts";
import { type Keys, keysOf } from "./folder.ts";

/** A secret's value, to the name that takes its place. */
export type Secrets = Map<string, string>;

const MIN_LENGTH = 8;
const UNNAMED = "REDACTED";
const REFERENCE = /\$\{(?:env:)?\w+(?::-)?\}|^\$[A-Z_][A-Z0-9_]*$/g;
const SECRET_NAME =
  /(^|_)((API|ACCESS|SECRET|PRIVATE|LICENSE)_?KEY|\w*TOKEN|\w*SECRET|\w*PASSWORD|PASS(WD|PHRASE)?|PWD|PAT|CREDENTIALS?|AUTHORIZATION|AUTH|COOKIE|DSN)$|_KEY$/;
/** Wider, for a program's environment, where most values are credentials. */
const SECRET_VARIABLE = /^(?!.*_(FILE|PATH|DIR|URL|TOKENS)$).*(KEY|TOKEN|SECRET|PASS|CREDENTIAL)/;
const PUBLIC_HEADER = /^(ACCEPT\w*|CONTENT_TYPE|USER_AGENT|\w*VERSION)$/;

/** The last three are narrower than in a memory, since a prompt's examples and `${NAME}` references must stay. */
const SHAPES = [
  ...TOKEN_SHAPES,
  /(^|\\n|[^\w-])(?:sk-(?=[\w-]{0,200}\d)[\w-]{20,}|mol_pk_\w{16,})/g,
  /(\bBearer )(?=[\w.~+/-]{0,200}\d)[\w.~+/-]{24,}=*/g,
  /(:\/\/[^\s:/@"'<>]{0,100}:)(?![$<{*]|pass(?:word)?@)[^\s/@"'<>]{6,200}(?=@)/g,
];

export const placeholder = (name: string): string => `\${${name}}`;

const variableName = (key: string): string =>
  key
    .slice(0, 128)
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .replace(/\W+/g, "_")
    .replace(/^_+/, "")
    .toUpperCase() || UNNAMED;

export const isSecretName = (key: string): boolean => SECRET_NAME.test(variableName(key));

/** Settings are stored as secrets too, and replacing a word like "production" everywhere would spoil the prompts. */
function worthSeeking(name: string, value: string): boolean {
  return value.length >= MIN_LENGTH && (isSecretName(name) || !/^\p{L}{1,11}$/u.test(value));
}

/** Replaces each of `secrets`, and whatever has the shape of a token, with a reference. */
export function createScrub(secrets: Iterable<[value: string, name: string]>): (text: string) => string {
  const sought = [...secrets]
    .filter(([value, name]) => worthSeeking(name, value))
    .flatMap(([value, name]) => spellingsOf(value).map((spelt) => [spelt, placeholder(variableName(name))] as const))
    .sort(([a], [b]) => b.length - a.length);
  return (text) => {
    let clean = text;
    for (const [value, reference] of sought) clean = clean.replaceAll(value, () => reference);
    for (const shape of SHAPES) clean = clean.replace(shape, (_, before) => before + placeholder(UNNAMED));
    return clean;
  };
}

function spellingsOf(value: string): string[] {
  const escaped = [JSON.stringify(value).slice(1, -1), encodeURIComponent(value.toWellFormed())];
  return [...new Set([value, value.replaceAll("\n", "\r\n"), ...escaped])];
}

/** The values that `config.yaml` shows to be secrets by where it puts them. */
export function secretsInConfig(config: Keys): Secrets {
  const found: Secrets = new Map();

  function add(value: unknown, key: string): void {
    if (typeof value !== "string" && typeof value !== "number") return;
    const secret = String(value).replace(/^(Bearer|Basic|Token|Bot) +/i, "");
    const written = secret.replace(REFERENCE, "");
    // Beside a reference, a short word is a label, as in `ApiKey ${KEY}`.
    const isLabel = written !== secret && /^\D{0,12}$/.test(written);
    if (written.trim() !== "" && !isLabel) found.set(secret, variableName(key));
  }

  const addIfNamed = (value: unknown, key: string): void => (isSecretName(key) ? add(value, key) : undefined);

  function walk(value: unknown, key: string): void {
    if (Array.isArray(value)) for (const item of value) walk(item, key);
    else if (isObject(value)) for (const [inner, item] of Object.entries(value)) walk(item, inner);
    else addIfNamed(value, key);
  }

  function inArguments(args: unknown): void {
    const words = [args ?? []].flat().map(String);
    for (const [at, word] of words.entries()) {
      const [, key = "", value] = /^([\w-]+)(?:(?:=|: ?)(.+))?$/s.exec(word) ?? [];
      const next = key.startsWith("-") && !words[at + 1]?.startsWith("-") ? words[at + 1] : undefined;
      addIfNamed(value ?? next, key);
      inAddress(word);
    }
  }

  function inAddress(address: unknown): void {
    const url = String(address);
    if (!/^\w+:\/\//.test(url)) return;
    for (const [, key = "", value] of url.matchAll(/[?&]([\w-]+)=([^&#]+)/g)) {
      if (/^(key|sig(nature)?)$/i.test(key)) add(value, key);
      else addIfNamed(value, key);
    }
    for (const part of url.split(/[/?#]/).slice(3)) if (isOpaque(part)) add(part, "URL_TOKEN");
  }

  // Under these keys the names are the user's own words, such as a category called "auth".
  const { category_routing: _routing, rbac: _roles, ...settings } = config;
  walk(settings, "");
  inArguments(keysOf(config.runtime_config).args);
  for (const server of Object.values(config.mcp_servers ?? {}).map(keysOf)) {
    for (const [key, value] of Object.entries(keysOf(server.headers))) {
      if (!PUBLIC_HEADER.test(variableName(key))) add(value, key);
    }
    for (const [key, value] of Object.entries(keysOf(server.env))) {
      if (SECRET_VARIABLE.test(variableName(key)) || isOpaque(String(value))) add(value, key);
      inAddress(value);
    }
    inArguments(server.args);
    inAddress(server.url);
  }
  return found;
}

function isOpaque(value: string): boolean {
  return /^(?=.*\d)(?=.*[A-Za-z])\w[\w+/=-]{15,}$/.test(value) && /[A-Za-z0-9]{12}/.test(value);
}
