import { sandboxSite } from "../../agent/execution/sandbox.ts";
import { locateEngine } from "../../infra/launchers/docker/locate.ts";
import { readCodeTerms } from "../../infra/launchers/host-code.ts";
import { readSwarmSettings } from "../../infra/launchers/swarm/settings.ts";
import { messageOf } from "../../protocol/values.ts";
import { type Finding, fault, faultFrom, ok, PATIENCE_MS, type Subject, skipped, warning } from "./finding.ts";

const WITHOUT_DOCKER = ["process", "cp", "none"];
const MEND_SANDBOX = "install bubblewrap and allow user namespaces, or run agents in Docker";

export async function checkDocker({ env, settings: { provisioner, baseImage } }: Subject): Promise<Finding> {
  if (WITHOUT_DOCKER.includes(provisioner)) return skipped(`MOLECULE_PROVISIONER is ${provisioner}`);
  if (provisioner === "swarm") readSwarmSettings(env);
  try {
    const socket = locateEngine(env);
    const { docker, ask, find } = (await import("../../infra/launchers/docker/engine.ts")).connectEngine(socket);
    const silence = Bun.sleep(PATIENCE_MS).then(() => Promise.reject(new Error("no answer")));
    const { ServerVersion: version, Swarm } = await ask(Promise.race([docker.info(), silence]));
    if (provisioner === "swarm" && !Swarm?.ControlAvailable) {
      return fault(
        `the engine at ${socket} is no Swarm manager`,
        "run `docker swarm init`, or run the server on a manager",
      );
    }
    if (baseImage && !(await find(docker.getImage(baseImage).inspect()))) {
      return warning(
        `Docker ${version} does not have MOLECULE_AGENT_IMAGE, ${baseImage}`,
        "pull or load it, unless the engine can reach its registry",
      );
    }
    return ok(`Docker ${version} answers at ${socket}`);
  } catch (error) {
    const found = faultFrom(
      messageOf(error),
      "start Docker and let this user use it, or set MOLECULE_PROVISIONER=process",
    );
    return provisioner === "auto" ? skipped(`agents run as processes, since ${found.detail}`) : found;
  }
}

/** `docker` is the finding about Docker, on which `auto` depends. */
export function checkSandbox({ env, settings: { provisioner, dataDir } }: Subject, docker: Finding): Finding {
  const asProcesses = provisioner === "process" || (provisioner === "auto" && docker.status === "skipped");
  if (!asProcesses) return skipped("no agent runs as a process of this machine");
  const terms = readCodeTerms(env, [dataDir.root])(dataDir.workspaces);
  const [flag, bubblewrap] = terms.flags;
  if (flag === "--allow-code") {
    return warning("agents' code runs unconfined, with all that this user may read", "unset MOLECULE_HOST_EXEC");
  }
  if (!bubblewrap) return warning("agents cannot run code, because bubblewrap is not installed", MEND_SANDBOX);
  const reason = sandboxSite(bubblewrap, dataDir.root, JSON.parse(terms.env.MOLECULE_SANDBOX ?? ""), 1).unavailable();
  return reason ? warning(reason.replace(/: install .*/, ""), MEND_SANDBOX) : ok(`${bubblewrap} confines agents' code`);
}
