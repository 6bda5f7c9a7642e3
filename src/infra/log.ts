export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export const LOG_FORMATS = ["text", "json"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type LogFormat = (typeof LOG_FORMATS)[number];

type Fields = Record<string, unknown>;

export interface Log extends Record<LogLevel, (message: string, fields?: Fields) => void> {
  /** A line `evt: <name> <JSON>` for other programs to read, the same at every level and in every format. */
  evt(name: string, fields?: Fields): void;
  enabled(level: LogLevel): boolean;
}

interface LogOptions {
  level: LogLevel;
  format: LogFormat;
  write?: (line: string) => void;
}

/** Messages are constants. Whatever a user or an agent wrote goes in `fields`, where JSON keeps it on one line. */
export function createLog({ level, format, write = (line) => process.stderr.write(line) }: LogOptions): Log {
  const enabled = (wanted: LogLevel): boolean => LOG_LEVELS.indexOf(wanted) >= LOG_LEVELS.indexOf(level);

  const at =
    (wanted: LogLevel) =>
    (message: string, fields?: Fields): void => {
      if (!enabled(wanted)) return;
      const time = new Date().toISOString();
      if (format === "json") write(`${serialise({ time, level: wanted, message, ...fields })}\n`);
      else write(`${time.slice(11, 19)} ${wanted.padEnd(5)} ${message}${fields ? ` ${serialise(fields)}` : ""}\n`);
    };

  return {
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    evt: (name, fields = {}) => write(`evt: ${name} ${serialise(fields)}\n`),
    enabled,
  };
}

function serialise(fields: Fields): string {
  try {
    return JSON.stringify(fields, (_, value) => (value instanceof Error ? describe(value) : value));
  } catch (error) {
    return JSON.stringify({ _marshal_err: String(error) });
  }
}

function describe(error: Error): string {
  const own = error.stack?.includes(error.message) ? error.stack : error.message;
  return error.cause instanceof Error ? `${own}\ncaused by ${describe(error.cause)}` : own;
}
