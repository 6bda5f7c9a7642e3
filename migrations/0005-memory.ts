import type { Migration } from "./migration.ts";

export const memory: Migration = {
  name: "0005-memory",
  async up() {},
};
