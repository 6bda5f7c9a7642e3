import { pbkdf2Sync } from "node:crypto";

export type Operation = "task_start" | "llm_call" | "tool_call" | "task_end";

/** What an event's `hmac` covers. */
export interface Signed {
  id: string;
  timestamp: string;
  agent_id: string;
  session_id: string;
  operation: Operation;
  input_hash: string | null;
  output_hash: string | null;
  model_used: string | null;
  human_oversight_flag: boolean;
  risk_flag: boolean;
  prev_hmac: string | null;
}

export interface Signer {
  sign(event: Signed): string;
  /** Vouches for `hmac` being the end of a workspace's chain, so that cutting the chain short shows. */
  seal(workspaceId: string, hmac: string): string;
}

export function createSigner(secret: string): Signer {
  let keyed: Bun.CryptoHasher | undefined;

  function hmac(text: string): string {
    // At first use, since the rounds would double the time to boot.
    keyed ??= new Bun.CryptoHasher("sha256", pbkdf2Sync(secret, "molecule-audit-ledger-v1", 210_000, 32, "sha256"));
    return keyed.copy().update(text).digest("hex");
  }

  return {
    // The keys are in alphabetical order, which is part of the format.
    sign: (event) =>
      hmac(
        JSON.stringify({
          agent_id: event.agent_id,
          human_oversight_flag: event.human_oversight_flag,
          id: event.id,
          input_hash: event.input_hash,
          model_used: event.model_used,
          operation: event.operation,
          output_hash: event.output_hash,
          prev_hmac: event.prev_hmac,
          risk_flag: event.risk_flag,
          session_id: event.session_id,
          timestamp: event.timestamp,
        }),
      ),
    seal: (workspaceId, last) => hmac(`end ${workspaceId} ${last}`),
  };
}
