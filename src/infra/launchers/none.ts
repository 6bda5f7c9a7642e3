import type { Backend } from "./backend.ts";

export const noBackend: Backend = {
  name: "none",
  launches: false,
  start: () => Promise.reject(new Error("the provisioner `none` launches nothing")),
  stop: async () => {},
  list: async () => [],
  output: async () => "",
  stored: async () => [],
  erase: async () => {},
  watch: () => {},
  close: async () => {},
};
