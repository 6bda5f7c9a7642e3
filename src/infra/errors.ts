/**
 * A failure whose message is meant for whoever asked: one sentence with the cause and, where there is one,
 * the remedy. The server answers with its status; a command prints it. Anything else is a fault, and stays in the log.
 */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** Further fields of the error body. */
    readonly fields: Record<string, unknown> = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  /** The message and the `detail`, for a reader who gets no error body. */
  get inFull(): string {
    return this.fields.detail ? `${this.message}: ${this.fields.detail}` : this.message;
  }

  /** The `detail`, where the message is only the fixed text that clients expect. */
  get reason(): string {
    return String(this.fields.detail ?? this.message);
  }
}

type Refuse = (message: string, fields?: Record<string, unknown>) => Refusal;

function refusing(status: number): Refuse {
  return (message, fields) => new Refusal(status, message, fields);
}

export const badRequest = refusing(400);
export const unauthorized = refusing(401);
export const forbidden = refusing(403);
export const notFound = refusing(404);
export const conflict = refusing(409);
export const gone = refusing(410);
export const tooLarge = refusing(413);
export const tooMany = refusing(429);
export const unavailable = refusing(503);

/** A wrong flag or setting: a command ends with exit status 2. */
export class UsageError extends Error {}

export function errorCode(error: unknown): string {
  return error instanceof Error && "code" in error ? String(error.code) : "";
}
