import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { embeddedPath } from "../../infra/self.ts";

export interface Template {
  slug: string;
  name: string;
  description: string;
}

/** The starter teams, which every tenant offers on its canvas. */
export async function listTemplates(): Promise<Template[]> {
  const { parse } = await import("yaml");
  const folder = embeddedPath("starterTeams");
  return readdirSync(folder)
    .sort()
    .map((slug) => {
      const { name, description } = parse(readFileSync(join(folder, slug, "org.yaml"), "utf8"));
      return { slug, name, description };
    });
}
