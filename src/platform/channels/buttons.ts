import type { Press } from "./adapter.ts";

/** Each value has at most 64 bytes, the least that a platform allows. */
export function approvalButtons(approvalId: string): { label: string; value: string; approves: boolean }[] {
  return [
    { label: "Approve", value: `approved:${approvalId}`, approves: true },
    { label: "Deny", value: `denied:${approvalId}`, approves: false },
  ];
}

/** Undefined for a button that is not one of these. */
export function readButton(value: unknown): Pick<Press, "approvalId" | "decision"> | undefined {
  const [, decision, approvalId] = /^(approved|denied):([0-9a-f-]{36})$/.exec(String(value)) ?? [];
  return approvalId ? { approvalId, decision: decision as Press["decision"] } : undefined;
}
