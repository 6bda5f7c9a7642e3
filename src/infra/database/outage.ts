import { errorCode } from "../errors.ts";

const SQLITE = /^SQLITE_(FULL|IOERR|BUSY|READONLY|CANTOPEN|NOMEM)/;
// The classes for a lost connection, exhausted resources and an operator's shutdown, and a write that stood still.
const POSTGRES = /^(08|53|57P|25P03|ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_AGAIN)/;
// `pg` gives these no code.
const POSTGRES_TEXT = /^(Connection terminated|timeout exceeded when trying to connect|Client has encountered a conn)/;

/** Whether the database is away or full, as opposed to a query being wrong. */
export function isOutage(error: unknown): boolean {
  const code = errorCode(error);
  return SQLITE.test(code) || POSTGRES.test(code) || (error instanceof Error && POSTGRES_TEXT.test(error.message));
}
