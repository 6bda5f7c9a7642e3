import type { Migration } from "../migration.ts";
import { accounts } from "./0001-accounts.ts";
import { hosting } from "./0002-hosting.ts";

export const controlPlaneMigrations: readonly Migration[] = [accounts, hosting];
