import type { Backend } from "./backend.ts";
import { diskFiles } from "./disk-files.ts";

export const noBackend: Backend = {
  name: "none",
  launches: false,
  start: () => Promise.reject(new Error("the provisioner `none` launches nothing")),
  stop: async () => {},
  list: async () => [],
  output: async () => "",
  files: () => diskFiles({}),
  stored: async () => [],
  erase: async () => {},
  watch: () => {},
  close: async () => {},
};
