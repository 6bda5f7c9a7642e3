import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { readFileSync, statSync, unwatchFile, watchFile } from "node:fs";
import { resolve } from "node:path";
import { MIB } from "../../protocol/sizes.ts";
import { messageOf } from "../../protocol/values.ts";
import type { EnvironmentReader } from "../environment.ts";
import { errorCode, UsageError } from "../errors.ts";
import type { Log } from "../log.ts";

const CERT = "MOLECULE_TLS_CERT";
const KEY = "MOLECULE_TLS_KEY";
const MAX_BYTES = MIB;
const WATCH_MS = 1000;
const FILE_FAULTS: Record<string, string> = { ENOENT: "does not exist", EACCES: "this user may not read" };

export interface TlsFiles {
  cert: string;
  key: string;
}

export interface Certificate {
  /** The chain and its key, as PEM. */
  pem: { cert: string; key: string };
  leaf: X509Certificate;
  /** The host names and addresses that it is for. */
  names: string[];
}

export function readTlsFiles(read: EnvironmentReader): TlsFiles | null {
  const path = (name: string): string | null =>
    read.parsed(name, "the path of a file, not its content", (text) =>
      /-----BEGIN|\n/.test(text) ? undefined : resolve(text),
    );
  const [cert, key] = [path(CERT), path(KEY)];
  if (cert && key) return { cert, key };
  if (cert || key) throw new UsageError(`${cert ? CERT : KEY} is set, so set ${cert ? KEY : CERT} too`);
  return null;
}

/** Throws a `UsageError` that names the variable and the file. */
export function loadCertificate(files: TlsFiles): Certificate {
  const chain = blocksOf(readText(CERT, files.cert), "CERTIFICATE");
  const [leaf] = chain.map((block) => attempt(() => new X509Certificate(block), CERT, files.cert));
  if (!leaf) {
    throw new UsageError(
      `${CERT} names ${files.cert}, which holds no PEM certificate; give the file that starts with BEGIN CERTIFICATE`,
    );
  }
  const key = readKey(files.key);
  if (!leaf.checkPrivateKey(key)) {
    throw new UsageError(
      `the key in ${files.key} does not belong to the first certificate in ${files.cert}; give the matching pair, with the server's own certificate first`,
    );
  }
  const names = [...(leaf.subjectAltName ?? "").matchAll(/(?:DNS|IP Address):([^,]+)/g)].map(([, name = ""]) => name);
  return { pem: { cert: chain.join("\n"), key: String(key.export({ type: "pkcs8", format: "pem" })) }, leaf, names };
}

/** Gives `renew` each new pair. One that does not load, as between the writes of its two files, is passed over. */
export function watchCertificate(files: TlsFiles, log: Log, renew: (next: Certificate) => void): () => void {
  function changed(): void {
    try {
      renew(loadCertificate(files));
    } catch (error) {
      log.warn("the certificate's files have changed, but the old one stays in use", { cause: messageOf(error) });
    }
  }
  // Polled, since renewal tools swap symbolic links, of which a watch on the file hears nothing.
  const paths = new Set([files.cert, files.key]);
  for (const path of paths) watchFile(path, { interval: WATCH_MS, persistent: false }, changed);
  return () => {
    for (const path of paths) unwatchFile(path, changed);
  };
}

function readKey(path: string): KeyObject {
  const [block] = blocksOf(readText(KEY, path), "[A-Z ]*PRIVATE KEY");
  if (!block) {
    throw new UsageError(
      `${KEY} names ${path}, which holds no PEM private key; give the file that starts with BEGIN PRIVATE KEY`,
    );
  }
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(block)) {
    throw new UsageError(
      `${KEY} names ${path}, which is encrypted; write a copy without the passphrase with \`openssl pkey -in FILE -out COPY\``,
    );
  }
  return attempt(() => createPrivateKey(block), KEY, path);
}

function readText(variable: string, path: string): string {
  let fault = "is not a file of at most 1 MiB";
  try {
    const stats = statSync(path);
    // PEM is ASCII, so without its zeros a file saved as UTF-16 is the same text.
    if (stats.isFile() && stats.size <= MAX_BYTES) return readFileSync(path, "latin1").replace(/[\0\r]/g, "");
  } catch (error) {
    fault = FILE_FAULTS[errorCode(error)] ?? `cannot be read (${errorCode(error)})`;
  }
  throw new UsageError(`${variable} names ${path}, which ${fault}`);
}

/** Each to its end line, or to where it was cut off. */
function blocksOf(text: string, label: string): string[] {
  return text.match(new RegExp(`-----BEGIN ${label}-----[^]*?(-----END ${label}-----|$)`, "g")) ?? [];
}

function attempt<T>(parse: () => T, variable: string, path: string): T {
  try {
    return parse();
  } catch {
    throw new UsageError(`${variable} names ${path}, which is damaged or cut off; copy it again`);
  }
}
