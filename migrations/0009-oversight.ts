import type { Migration } from "./migration.ts";

export const oversight: Migration = {
  name: "0009-oversight",
  async up() {},
};
