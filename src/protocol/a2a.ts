import { isObject } from "./values.ts";

/** Clients differ in whether they read `kind` or `type`, so the server fills in both. */
export interface Part {
  kind?: string;
  type?: string;
  text?: string;
  file?: { uri?: string; name?: string; mimeType?: string; size?: number; bytes?: string };
  data?: unknown;
}

export interface Message {
  role: string;
  messageId: string;
  parts: Part[];
  contextId?: string;
  taskId?: string;
  metadata?: Record<string, unknown>;
}

export type RpcId = string | number | null;

export interface Envelope {
  jsonrpc: string;
  id?: RpcId;
  method: string;
  params?: {
    message?: Message;
    metadata?: Record<string, unknown>;
    configuration?: { blocking?: boolean };
  };
}

export function textPart(text: string): Part {
  return { kind: "text", text };
}

/** The text parts joined; takes anything, since parts come from other people's programs. */
export function textOf(parts: unknown): string {
  if (!Array.isArray(parts)) return "";
  return parts.flatMap((part) => (isObject(part) && typeof part.text === "string" ? [part.text] : [])).join("\n");
}
