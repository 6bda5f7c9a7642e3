import type { Database } from "bun:sqlite";
import { realpathSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import type { Log } from "../log.ts";

/** For fewer writes than this, the server has little else to do meanwhile. */
export const MIN_WRITES_ASIDE = 8;
/** Only a commit that SQLite flushes itself can take a checkpoint, which keeps the log from growing. */
const MAX_ASIDE_IN_A_ROW = 31;

// A checkpoint flushes twice, and copies a page once however often it has changed, so it is best taken seldom.
const FLUSHED_BY_SQLITE = "pragma synchronous = FULL; pragma wal_autocheckpoint = 8000";
const FLUSHED_ASIDE = "pragma synchronous = NORMAL; pragma wal_autocheckpoint = 0";

export interface Flusher {
  /** Runs `transaction`, which makes this many writes and commits. It ends, and shows to readers, once it is on disk. */
  durably<T>(transaction: () => Promise<T>, writes: number): Promise<T>;
  close(): Promise<void>;
}

/**
 * Under `synchronous = FULL`, SQLite flushes its log inside `commit`, and the server's one thread waits for the disk.
 * That flush is all that `NORMAL` leaves out. So a crowded commit runs under `NORMAL`, and the same flush follows on
 * another thread, while the reader is held at the state before it and requests go on being served.
 */
export function createFlusher(writer: Database, reader: Database, log: Log): Flusher {
  let wal: FileHandle | undefined;
  let inARow = 0;
  writer.run(FLUSHED_BY_SQLITE);

  /** The system may have dropped the pages, and later commits would be lost with them. A restart reads what is there. */
  function halt(error: unknown): never {
    log.error("the disk failed to store a commit, so the server stops", { error });
    process.exit(1);
  }

  return {
    async durably(transaction, writes) {
      const aside = writes >= MIN_WRITES_ASIDE && inARow < MAX_ASIDE_IN_A_ROW;
      if (aside !== inARow > 0) writer.run(aside ? FLUSHED_ASIDE : FLUSHED_BY_SQLITE);
      inARow = aside ? inARow + 1 : 0;
      if (!aside) return transaction();

      wal ??= await open(`${realpathSync(writer.filename)}-wal`, "r+");
      reader.query("begin").run();
      try {
        // A transaction takes its snapshot at its first read.
        reader.query("select 1 from sqlite_schema limit 1").get();
        const result = await transaction();
        await wal.datasync().catch(halt);
        return result;
      } finally {
        if (reader.inTransaction) reader.query("commit").run();
      }
    },
    close: async () => wal?.close(),
  };
}
