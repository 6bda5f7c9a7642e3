import { describePlace, type Place } from "../../infra/files/fault.ts";
import type { Located } from "../../infra/files/yaml.ts";
import type { TemplateSchedule } from "../schedules/store.ts";
import { fieldsOf } from "./fields.ts";
import { SCHEDULE_KEYS } from "./keys.ts";
import type { OrgFolder } from "./org-folder.ts";
import type { Warnings } from "./warnings.ts";

/** Its expression and zone have not been checked yet. */
export interface OrgSchedule {
  place: Place;
  schedule: TemplateSchedule;
}

export function skipSchedule({ place, schedule }: OrgSchedule, cause: string, warnings: Warnings): void {
  warnings.at(place, `the schedule ${schedule.name && `${JSON.stringify(schedule.name)} `}is skipped: ${cause}`);
}

export function readSchedules(
  entries: Located[],
  filesDir: string,
  { folder, warnings }: { folder: OrgFolder; warnings: Warnings },
): OrgSchedule[] {
  const byName = new Map<string, OrgSchedule>();
  return entries.flatMap((entry) => {
    const fields = fieldsOf(entry, "a schedule", SCHEDULE_KEYS, warnings);
    const file = fields.word("prompt") ? "" : fields.word("prompt_file");
    const prompt = file ? folder.text(filesDir, file, fields.place("prompt_file")) : fields.text("prompt");
    const schedule = {
      name: fields.word("name"),
      cron_expr: fields.word("cron_expr"),
      timezone: fields.word("timezone") || "UTC",
      prompt: prompt ?? "",
      enabled: fields.flag("enabled", true),
    };
    const read = { place: { file: entry.file, line: entry.line }, schedule };
    const first = schedule.name ? byName.getOrInsert(schedule.name, read) : read;
    if (prompt === undefined)
      skipSchedule(read, `${file} does not exist in ${filesDir || "the org's folder"}`, warnings);
    else if (first !== read) skipSchedule(read, `the one at ${describePlace(first.place)} has that name`, warnings);
    else return [read];
    return [];
  });
}
