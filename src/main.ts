import { runCli } from "./cli/program.ts";
import { raiseFetchLimit } from "./infra/http/fetch-limit.ts";

if (process.argv[2] === "serve") raiseFetchLimit();
await runCli(process.argv.slice(2));
