import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** AES-256-GCM. `label` says where a value belongs, so that a row copied elsewhere does not decrypt. */
export interface Vault {
  seal(plaintext: string, label: string): string;
  /** Null if it does not decrypt. */
  open(sealed: string, label: string): string | null;
  /** Identifies a value without letting a reader of the database guess it. */
  fingerprint(value: string): string;
}

export function createVault(key: Buffer): Vault {
  return {
    seal(plaintext, label) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(Buffer.from(label));
      const body = Buffer.concat([cipher.update(plaintext, "utf8"), cipher.final()]);
      return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString("base64");
    },
    open(sealed, label) {
      const bytes = Buffer.from(sealed, "base64");
      try {
        const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES), {
          authTagLength: TAG_BYTES,
        });
        decipher.setAAD(Buffer.from(label)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
        return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]).toString();
      } catch {
        return null;
      }
    },
    fingerprint: (value) => createHmac("sha256", key).update(value).digest("hex").slice(0, 32),
  };
}

export function parseKey(text: string): Buffer | undefined {
  if (/^[\w+/-]{43}=?$/.test(text)) return Buffer.from(text, "base64");
  return Buffer.byteLength(text) === 32 ? Buffer.from(text) : undefined;
}
