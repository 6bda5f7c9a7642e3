import type { Migration } from "./migration.ts";

export const templates: Migration = {
  name: "0008-templates",
  async up() {},
};
