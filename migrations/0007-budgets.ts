import type { Migration } from "./migration.ts";

export const budgets: Migration = {
  name: "0007-budgets",
  async up() {},
};
