import type { Migration } from "./migration.ts";

export const schedules: Migration = {
  name: "0006-schedules",
  async up() {},
};
