import { workspaces } from "./0001-workspaces.ts";
import { delivery } from "./0002-delivery.ts";
import { models } from "./0003-models.ts";
import { files } from "./0004-files.ts";
import type { Migration } from "./migration.ts";

export const migrations: readonly Migration[] = [workspaces, delivery, models, files];
