import { Command } from "commander";

export async function runCli(args: string[]): Promise<void> {
  const program = new Command("molecule");
  program
    .command("serve")
    .option("--port <port>")
    .option("--host <host>")
    .option("--data-dir <folder>")
    .action(async (options) => (await import("./serve.ts")).serve(options));
  program
    .command("agent")
    .option("--url <url>")
    .option("--workspace <id>")
    .option("--dir <folder>")
    .option("--supervised")
    .action(async (options) => (await import("./agent.ts")).agent(options));
  await program.parseAsync(args, { from: "user" });
}
