import { isNode, isPair, isScalar, parseAllDocuments, visit } from "yaml";
import { TOKEN_FILE } from "../../protocol/config-folder.ts";
import { isObject } from "../../protocol/values.ts";
import { parseDotenv } from "../files/dotenv.ts";
import { unlessRefused } from "../files/fault.ts";
import { decodeText, isPlainText } from "../files/text.ts";
import { CONFIG, configOf, type Files, textOf } from "./folder.ts";
import { DOTENV, whyPrivate } from "./private-files.ts";
import { createScrub, isSecretName, placeholder, type Secrets, secretsInConfig } from "./secrets.ts";

type Scrub = (text: string) => string;

export interface Shareable {
  files: Files;
  /** For what travels beside the files. */
  scrub: Scrub;
  notes: string[];
}

/** What may leave of a config folder. A file without a secret keeps its bytes. */
export function withhold(folder: Files, stored: [name: string, value: string][]): Shareable {
  const config = configOf(folder);
  const placed = secretsInConfig(config);
  const named = [...secretsInFiles(folder), ...stored];
  // A header such as `X-Team: marketing` is replaced where it stands, but not sought in the prompts.
  const sought = [...placed].filter(([value, name]) => isSecretName(name) || /\d/.test(value));
  const scrub = createScrub(new Map([...sought, ...named.map(([name, value]) => [value, name] as const)]));
  const files: Files = new Map();
  const notes: string[] = [];

  for (const [path, bytes] of [...folder].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const cause = whyPrivate(path, config) ?? (hidesSecret(bytes, scrub) ? "it holds a secret" : undefined);
    if (cause) {
      notes.push(`${path} is left out: ${cause}`);
      continue;
    }
    const text = textOf(bytes);
    const clean = path === CONFIG ? scrubYaml(text, placed, scrub) : scrub(text);
    if (clean !== text) notes.push(`${path} holds a secret, which is replaced with a \${NAME} reference`);
    files.set(path, clean === text ? bytes : Buffer.from(clean));
  }
  return { files, scrub, notes };
}

/** Keeps the JSON's shape. */
export function scrubJson<T>(value: T, scrub: Scrub): T {
  if (typeof value === "string") return scrub(value) as T;
  if (Array.isArray(value)) return value.map((item) => scrubJson(item, scrub)) as T;
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [scrub(key), scrubJson(item, scrub)])) as T;
}

function secretsInFiles(folder: Files): [name: string, value: string][] {
  return [...folder].flatMap(([path, bytes]): [string, string][] => {
    if (path === TOKEN_FILE) return [["MOLECULE_WORKSPACE_TOKEN", textOf(bytes).trim()]];
    // The values of a sample file are not secret, and the docs beside it are likely to quote them.
    if (!DOTENV.test(path) || /example|sample|template/i.test(path.split("/").at(-1) ?? "")) return [];
    return unlessRefused(() => [...parseDotenv(decodeText(bytes, path), path)], []);
  });
}

/** Nothing can be replaced in a file that is not text without breaking it. */
function hidesSecret(bytes: Uint8Array, scrub: Scrub): boolean {
  if (isPlainText(bytes) || textOf(bytes) !== "") return false;
  const visible = Buffer.from(bytes).toString();
  return scrub(visible) !== visible;
}

/** Rewrites only the values that change, so that comments and layout stay, and the file is still YAML. */
function scrubYaml(text: string, placed: Secrets, scrub: Scrub): string {
  let [clean, from] = ["", 0];
  for (const document of parseAllDocuments(text, { uniqueKeys: false })) {
    visit(document, {
      Scalar(position, node, above) {
        const { source = "", value, range } = node;
        const isSuspect = position !== "key" && [...above, node].some(mayHoldSecrets);
        const next = scrub(isSuspect ? withoutPlaced(source, value, placed) : source);
        const [start = 0, end = 0] = range ?? [];
        const written = next === source ? text.slice(start, end) : JSON.stringify(next);
        // A block of text ends with its line break, which the next key needs.
        const lineEnd = next === source ? "" : (/\r?\n$/.exec(text.slice(start, end))?.[0] ?? "");
        clean += scrub(text.slice(from, start)) + written + lineEnd;
        from = end;
      },
    });
  }
  return clean + scrub(text.slice(from));
}

/** Elsewhere, a value that equals a short secret does so by chance, as `tier: 1` does with `X-Debug: 1`. */
function mayHoldSecrets(node: unknown): boolean {
  const key = isPair(node) && isScalar(node.key) ? String(node.key.value) : "";
  return key === "mcp_servers" || key === "args" || isSecretName(key) || (isNode(node) && Boolean(node.anchor));
}

/** Finds a secret that is too short to seek everywhere, where it is a whole value or follows its label. */
function withoutPlaced(source: string, value: unknown, placed: Secrets): string {
  const whole = placed.get(source) ?? (typeof value === "number" ? placed.get(String(value)) : undefined);
  if (whole) return placeholder(whole);
  return source.replace(/(?<=\b(?:Bearer|Basic|Token|Bot) |^[\w-]+(?:=|: )|[?&][\w-]+=)[^&#\s]+/gi, (part) => {
    const name = placed.get(part);
    return name ? placeholder(name) : part;
  });
}
