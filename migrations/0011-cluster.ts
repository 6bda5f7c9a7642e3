import type { Migration } from "./migration.ts";

export const cluster: Migration = {
  name: "0011-cluster",
  async up() {},
};
