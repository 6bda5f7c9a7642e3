import type { SecretReference } from "dockerode";
import { AGENT_UID, containerName, LABEL, type Ownership } from "../docker/names.ts";
import { type Manager, storing } from "./manager.ts";

/** Files that only a workspace's own container is given, and that Swarm shows to nobody. */
export interface Secrets {
  add(id: string, fileName: string, content: string): Promise<SecretReference>;
  /** Its service must be gone. */
  erase(id: string): Promise<void>;
  owners(): Promise<string[]>;
}

export function createSecrets(manager: Manager, ownership: Ownership): Secrets {
  const { docker, ask, find } = manager;
  return {
    async add(id, fileName, content) {
      // A secret cannot be changed, so each launch has names of its own.
      const SecretName = `${containerName(id)}-${crypto.getRandomValues(new Uint8Array(6)).toHex()}`;
      const labels = ownership.labels({ [LABEL.workspace]: id });
      const { id: SecretID } = await ask(docker.createSecret(storing(SecretName, labels, content)));
      const owner = String(AGENT_UID);
      return { SecretID, SecretName, File: { Name: fileName, UID: owner, GID: owner, Mode: 0o400 } };
    },
    async erase(id) {
      for (const { ID } of await manager.secrets(`${LABEL.workspace}=${id}`)) await find(docker.getSecret(ID).remove());
    },
    owners: async () => (await manager.secrets()).map(({ Spec }) => Spec.Labels[LABEL.workspace] ?? ""),
  };
}
