import type { Attachment } from "./activity.ts";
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

/** The files that parts cite by address; undefined if there is none. Takes anything, as `textOf` does. */
export function attachmentsOf(parts: unknown): Attachment[] | undefined {
  if (!Array.isArray(parts)) return undefined;
  const files = parts.flatMap((part): Attachment[] => {
    const { uri, name, mimeType, size } =
      isObject(part) && isObject(part.file) ? part.file : ({} as Record<string, unknown>);
    if (typeof uri !== "string" || uri.startsWith("data:")) return [];
    return [
      {
        uri,
        name: typeof name === "string" && name ? name : "file",
        mimeType: typeof mimeType === "string" ? mimeType : undefined,
        size: typeof size === "number" ? size : undefined,
      },
    ];
  });
  return files.length > 0 ? files : undefined;
}
