import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { EMBEDDED } from "../src/infra/self.ts";
import { buildCanvas } from "./build-canvas.ts";
import { compile, ROOT } from "./compile.ts";

const target = process.argv[2] ?? join(ROOT, "dist/molecule");
mkdirSync(dirname(target), { recursive: true });
await compile(target);
// A server run from its source serves the canvas from here.
if (!process.argv[2]) await buildCanvas(join(ROOT, EMBEDDED.canvas));
console.error(`Built ${target}`);
