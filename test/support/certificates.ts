import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./cleanup.ts";

const NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"];

export const openssl = (...args) => execFileSync("openssl", args, { stdio: "pipe" });

/** A private certificate authority. `issue` takes subject alternative names, such as `DNS:a.test,IP:127.0.0.1`. */
export function createAuthority() {
  const folder = tempDir();
  const [file, ownKey] = [join(folder, "ca.pem"), join(folder, "ca.key")];
  openssl("req", "-x509", ...NEW_KEY, "-keyout", ownKey, "-out", file, "-subj", "/CN=Test authority");
  let issued = 0;

  function issue(names, { days = 90 } = {}) {
    const [cert, key, request] = ["pem", "key", "csr"].map((type) => join(folder, `${issued}.${type}`));
    const subject = ["-subj", `/CN=number ${++issued}`, "-addext", `subjectAltName=${names}`];
    openssl("req", ...NEW_KEY, "-keyout", key, "-out", request, ...subject);
    const signing = ["-CA", file, "-CAkey", ownKey, "-days", String(days), "-copy_extensions", "copy"];
    openssl("x509", "-req", "-in", request, "-out", cert, ...signing);
    const pem = { cert: readFileSync(cert, "utf8"), key: readFileSync(key, "utf8") };
    return { cert, key, pem, env: { MOLECULE_TLS_CERT: cert, MOLECULE_TLS_KEY: key } };
  }

  return { file, ca: readFileSync(file, "utf8"), issue };
}
