import type { Migration } from "../migration.ts";

export const hosting: Migration = {
  name: "cp-0002-hosting",
  async up() {},
};
