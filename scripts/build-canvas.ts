import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { gzipSync } from "node:zlib";
import { build, type Metafile } from "esbuild";

const WEB = join(import.meta.dir, "../web");

/**
 * The canvas, and in `portal/` the control plane's page. They share no chunk, which would cost the canvas a request.
 * Gives the source files that went in.
 */
export async function buildCanvas(outDir: string): Promise<string[]> {
  return (await Promise.all([buildPage("", outDir), buildPage("portal/", join(outDir, "portal"))])).flat();
}

/** Bundles a folder of `web/` into gzipped files: `index.html`, and assets whose names hold their content's hash. */
async function buildPage(folder: string, outDir: string): Promise<string[]> {
  const entries = [`${folder}main.tsx`, `${folder}main.css`, "icon.svg"];
  const { outputFiles, metafile } = await build({
    absWorkingDir: WEB,
    entryPoints: entries,
    outdir: "assets",
    entryNames: "[name]-[hash]",
    chunkNames: "[name]-[hash]",
    loader: { ".svg": "copy" },
    define: { "process.env.NODE_ENV": '"production"' },
    target: ["chrome123", "firefox120", "safari17.5"],
    // esbuild reads no tsconfig.json inside node_modules, where the npm package lies.
    jsx: "automatic",
    format: "esm",
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    write: false,
  });

  let page = readFileSync(join(WEB, folder, "index.html"), "utf8");
  for (const [path, { entryPoint, inputs }] of Object.entries(metafile.outputs)) {
    const source = entryPoint ?? Object.keys(inputs)[0] ?? "";
    if (entries.includes(source)) page = page.replace(`"./${source}"`, `"/${path}"`);
    if (source === entries[0]) page = page.replace("</head>", `${preloads(metafile, path)}</head>`);
  }

  const files = new Map<string, Uint8Array | string>(outputFiles.map((file) => [basename(file.path), file.contents]));
  publish(outDir, files.set("index.html", page));
  return Object.keys(metafile.inputs).map((path) => join(WEB, path));
}

/** Names the chunks that a script needs before it runs, so that they are fetched with it and not after it. */
function preloads({ outputs }: Metafile, script: string): string {
  const needed = new Set([script]);
  for (const path of needed) {
    for (const { kind, path: next } of outputs[path]?.imports ?? []) if (kind === "import-statement") needed.add(next);
  }
  needed.delete(script);
  return [...needed].map((path) => `<link rel="modulepreload" href="/${path}" />`).join("");
}

/** File by file with the page last, so that a server reading the folder never meets half a build. */
function publish(outDir: string, files: Map<string, Uint8Array | string>): void {
  mkdirSync(outDir, { recursive: true });
  const draft = `${outDir}.${process.pid}`;
  for (const [name, content] of files) {
    const target = join(outDir, `${name}.gz`);
    if (name !== "index.html" && existsSync(target)) continue;
    writeFileSync(draft, gzipSync(content, { level: 9 }));
    renameSync(draft, target);
  }
  for (const name of readdirSync(outDir)) {
    if (name.endsWith(".gz") && !files.has(basename(name, ".gz"))) rmSync(join(outDir, name), { force: true });
  }
}
