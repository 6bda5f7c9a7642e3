import type { ConfigField } from "../../protocol/channel.ts";

type Details = Partial<Pick<ConfigField, "required" | "placeholder" | "help">>;

export function textField(key: string, label: string, details: Details = {}): ConfigField {
  return { key, label, type: "text", required: false, sensitive: false, ...details };
}

export function secretField(key: string, label: string, details: Details = {}): ConfigField {
  return { ...textField(key, label, details), type: "password", sensitive: true };
}

export const APPROVALS_FIELD = textField("approvals", "Approvals in chat", {
  placeholder: "false",
  help: "With true, approvals of this workspace and its team are posted with buttons. Needs allowed users.",
});

/** The ids in comma-separated lists, each once. */
export function idsIn(...lists: (string | undefined)[]): string[] {
  return [...new Set(lists.flatMap((list) => list?.split(",") ?? []).map((id) => id.trim()))].filter(Boolean);
}
