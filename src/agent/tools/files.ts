import { decodeText } from "../../infra/files/text.ts";
import { type Child, childrenAmong } from "../../infra/launchers/listing.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { describeSize } from "../../protocol/sizes.ts";
import { MAX_FILE_BYTES } from "../working-folder.ts";
import { OFFSET, page } from "./paging.ts";
import { defineTool, type Tool, type ToolContext } from "./tool.ts";

const MAX_ENTRIES = 500;

export const FILE_TOOLS: Tool[] = [
  defineTool({
    name: "read_file",
    description: "Read a text file in /workspace or /configs.",
    required: { path: "" },
    optional: OFFSET,
    run: ({ path, offset }, context) => page(decodeText(readAnywhere(path, context), path), offset, "file"),
  }),
  defineTool({
    name: "write_file",
    description: "Create or replace a text file in /workspace or /configs.",
    required: { path: "", content: "" },
    async run({ path: given, content }, { job, folder }) {
      const { inConfigs, path } = locate(given);
      const bytes = Buffer.from(content);
      if (path === "") throw new Error(`${JSON.stringify(given)} is a folder; name a file in it`);
      if (bytes.length > MAX_FILE_BYTES) throw new Error(`a file may hold ${describeSize(MAX_FILE_BYTES)} at most`);
      if (inConfigs) {
        await job.call("write_config", { path, content });
        // The setup that follows is for later tasks; this one must read what it wrote, too.
        job.profile.files.set(path, bytes.toString("base64"));
      } else {
        folder.write(path, content);
      }
      return `Wrote ${bytes.length} bytes to /${inConfigs ? "configs" : "workspace"}/${path}.`;
    },
  }),
  defineTool({
    name: "list_files",
    description: "List a folder, by default /workspace.",
    optional: { path: "" },
    run({ path: given = "" }, { job, folder }) {
      if (given === "/") return "configs/\nworkspace/";
      const { inConfigs, path } = locate(given);
      const entries = inConfigs ? listConfigs(job.profile.files, path) : folder.list(path);
      const lines = entries.map(({ name, size }) => (size === null ? `${name}/` : `${name} (${size} bytes)`)).sort();
      const rest = lines.length > MAX_ENTRIES ? [`and ${lines.length - MAX_ENTRIES} more`] : [];
      return [...lines.slice(0, MAX_ENTRIES), ...rest].join("\n") || "The folder is empty.";
    },
  }),
];

export function readAnywhere(given: string, { job, folder }: ToolContext, limit?: number): Uint8Array {
  const { inConfigs, path } = locate(given);
  return inConfigs ? readConfig(job.profile.files, path) : folder.read(path, limit);
}

/** A relative path is in /workspace. Takes the `workspace:` address of an attachment too. */
function locate(address: string): { inConfigs: boolean; path: string } {
  const given = address.replace(/^workspace:(?=\/)/, "");
  const [root, ...rest] = safeRelativePath(given.startsWith("/") ? `.${given}` : `workspace/${given}`).split("/");
  if (root === "workspace" || root === "configs") return { inConfigs: root === "configs", path: rest.join("/") };
  throw new Error(`${JSON.stringify(given)} is outside /workspace and /configs`);
}

function readConfig(files: Map<string, string>, path: string): Uint8Array {
  const encoded = files.get(path);
  if (encoded === undefined) throw new Error(`there is no file /configs/${path}`);
  return Buffer.from(encoded, "base64");
}

function listConfigs(files: Map<string, string>, path: string): Child[] {
  const sizes = files
    .entries()
    .map(([file, encoded]): [string, number] => [file, Buffer.byteLength(encoded, "base64")]);
  const children = childrenAmong(sizes, path);
  if (path !== "" && children.length === 0) throw new Error(`there is no folder /configs/${path}`);
  return children;
}
