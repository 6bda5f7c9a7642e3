import { runCli } from "./cli/program.ts";

// A command's sockets and timers must not keep the process alive. Its output is already written.
process.exit(await runCli(process.argv.slice(2)));
