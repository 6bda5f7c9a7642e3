import { workspaces } from "./0001-workspaces.ts";
import { delivery } from "./0002-delivery.ts";
import { models } from "./0003-models.ts";
import { files } from "./0004-files.ts";
import { memory } from "./0005-memory.ts";
import { schedules } from "./0006-schedules.ts";
import { budgets } from "./0007-budgets.ts";
import { templates } from "./0008-templates.ts";
import { oversight } from "./0009-oversight.ts";
import { channels } from "./0010-channels.ts";
import { cluster } from "./0011-cluster.ts";
import { scale } from "./0012-scale.ts";
import type { Migration } from "./migration.ts";

export const migrations: readonly Migration[] = [
  workspaces,
  delivery,
  models,
  files,
  memory,
  schedules,
  budgets,
  templates,
  oversight,
  channels,
  cluster,
  scale,
];
