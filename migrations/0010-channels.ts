import type { Migration } from "./migration.ts";

export const channels: Migration = {
  name: "0010-channels",
  async up() {},
};
