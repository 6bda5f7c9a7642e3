import { Argument, type Command } from "commander";
import { command } from "./define.ts";

const INSTALLING = `
To have them in every new shell:
  bash   echo 'eval "$(molecule completion bash)"' >> ~/.bashrc
  zsh    echo 'source <(molecule completion zsh)' >> ~/.zshrc    # after compinit
  fish   molecule completion fish > ~/.config/fish/completions/molecule.fish`;

export function setupCommands(molecule: Command): void {
  command(molecule, "doctor", "check this installation, and say how to mend each fault")
    .option("--data-dir <folder>", "the folder to check (default: MOLECULE_DATA_DIR, or ~/.molecule)")
    .option("--json", "print JSON")
    .addHelpText("after", "\nRun it as the server's user, with the server's variables. It changes nothing.")
    .action(async (options) => (await import("./doctor/doctor.ts")).doctor(options));

  command(molecule, "completion", "print the completions for a shell")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .addHelpText("after", INSTALLING)
    .action(async (shell) => (await import("./completion.ts")).completion(molecule, shell));
}
