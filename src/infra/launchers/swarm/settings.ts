import { readFileSync } from "node:fs";
import { KIB } from "../../../protocol/sizes.ts";
import { isObject } from "../../../protocol/values.ts";
import { isLoopback } from "../../addresses.ts";
import { type Environment, environmentReader } from "../../environment.ts";
import { UsageError } from "../../errors.ts";
import { parseImageName, readImageName } from "../docker/names.ts";

const MAX_SECRET_BYTES = 500 * KIB;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const CONSTRAINT = /^(node\.(id|hostname|ip|role|platform\.(os|arch))|(node|engine)\.labels\.[\w.-]+)\s*[=!]=\s*\S.*$/i;

export interface SwarmSettings {
  /** How a container on any node reaches the server. */
  serverUrl: string;
  /** In place of the image that this program makes. */
  image: string | null;
  constraints: string[];
  /** Of volumes that every node can mount. */
  driver: { Name: string; Options: Record<string, string> } | null;
  /** Further certificate authorities, in PEM. */
  authorities: string | null;
}

/** Throws a `UsageError` that names the variable. */
export function readSwarmSettings(env: Environment): SwarmSettings {
  const read = environmentReader(env);
  const Name = read.parsed("MOLECULE_SWARM_VOLUME_DRIVER", "the name of a volume plugin, and not local", (text) =>
    text === "local" ? undefined : parseImageName(text),
  );
  const Options = read.parsed("MOLECULE_SWARM_VOLUME_OPTIONS", 'a JSON object of texts, such as {"size":"5"}', texts);
  if (Options && !Name) throw new UsageError("MOLECULE_SWARM_VOLUME_OPTIONS needs MOLECULE_SWARM_VOLUME_DRIVER");
  return {
    serverUrl: readServerUrl(env),
    image: readImageName(read, "MOLECULE_SWARM_IMAGE"),
    constraints: read.list(
      "MOLECULE_SWARM_CONSTRAINTS",
      "constraints such as node.role==worker",
      (text) => CONSTRAINT.exec(text)?.[0],
    ),
    driver: Name ? { Name, Options: Options ?? {} } : null,
    authorities: read.parsed("NODE_EXTRA_CA_CERTS", "a file of PEM certificates, under 500 KiB", certificatesIn),
  };
}

function readServerUrl(env: Environment): string {
  const read = environmentReader(env);
  const url =
    read.url("MOLECULE_SWARM_SERVER_URL", ["http", "https"]) ?? read.url("EXTERNAL_PLATFORM_URL", ["http", "https"]);
  const remedy = "set MOLECULE_SWARM_SERVER_URL to an address of this server that containers on every node can reach";
  if (!url) throw new UsageError(`MOLECULE_PROVISIONER is swarm, so ${remedy}`);
  const { origin, hostname, pathname } = new URL(url);
  if (isLoopback(hostname) || ["0.0.0.0", "[::]"].includes(hostname)) {
    throw new UsageError(`in a container, ${hostname} is the container itself; ${remedy}`);
  }
  return origin + pathname.replace(/\/+$/, "");
}

function texts(json: string): Record<string, string> | undefined {
  const value: unknown = JSON.parse(json);
  const fits = isObject(value) && Object.values(value).every((item) => typeof item === "string");
  return fits ? (value as Record<string, string>) : undefined;
}

/** Nothing else of the file is taken: it may hold a private key too. */
function certificatesIn(path: string): string | undefined {
  const found = readFileSync(path, "utf8").match(CERTIFICATE)?.join("\n");
  return found && found.length < MAX_SECRET_BYTES ? `${found}\n` : undefined;
}
