import { startControlPlane } from "../control-plane/server.ts";
import { readSettings } from "../control-plane/settings.ts";
import { print } from "./output.ts";
import { runServer, type ServeOptions } from "./run-server.ts";

export function controlPlane(options: ServeOptions): Promise<void> {
  return runServer(options, {
    dataFolder: (env) => readSettings(env).dataDir.root,
    start: (env) => startControlPlane({ env }),
    announce: ({ app }) => print(`The control plane is running at ${app.site.url()}`),
  });
}
