import { runCli } from "./cli/program.ts";
import { adoptServerEngine, holdBackCompiler } from "./infra/engine.ts";

if (process.argv[2] === "serve" || process.argv[2] === "control-plane") {
  adoptServerEngine();
  holdBackCompiler();
}
if (Object.keys(process.env).some((name) => /^(https?|all)_proxy$/i.test(name))) {
  (await import("./infra/http/proxy.ts")).adoptProxySettings();
}
// A command's sockets and timers must not keep the process alive. Its output is already written.
process.exit(await runCli(process.argv.slice(2)));
