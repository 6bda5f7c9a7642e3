import { outOfReach } from "../../infra/cluster.ts";
import { notFound } from "../../infra/errors.ts";
import type { TerminalSize } from "../../infra/launchers/backend.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import { type OpenShell, openDistantShell, type PacedShell, type ShellInput } from "../link/shells.ts";

/** A quiet shell asks this often whether anyone still looks at it. */
const CHECK_MS = 60_000;

type Opening = { terminal: string; workspaceId: string; size: TerminalSize };
type Input = ShellInput & { terminal: string };
type Output = { terminal: string; output?: string; ended?: true; error?: string };

export type ShellRelay = (server: number | undefined, workspaceId: string) => OpenShell;

/**
 * Lets a server use a shell that only another can open. Every piece is a call that must be answered,
 * so a terminal that has lost bytes ends, and does not go on without them.
 */
export function relayShells(
  { cluster, alarms, clock }: Pick<Base, "cluster" | "alarms" | "clock">,
  name: string,
  openHere: (workspaceId: string) => OpenShell,
): ShellRelay {
  const hosted = new Map<string, { shell: PacedShell; viewer: number }>();
  const viewed = new Map<string, PromiseWithResolvers<void> & { host?: number; output(bytes: Uint8Array): void }>();
  const closed = (): Error => notFound("the terminal has closed");

  function release(terminal: string): void {
    const shell = hosted.get(terminal)?.shell;
    hosted.delete(terminal);
    shell?.close();
  }

  const show = cluster.service(`${name} output`, async ({ terminal, output, ended, error }: Output) => {
    const view = viewed.get(terminal);
    if (!view) throw closed();
    if (output) view.output(Buffer.from(output, "base64"));
    if (error) view.reject(new Error(error));
    else if (ended) view.resolve();
  });

  const type = cluster.service(`${name} input`, async ({ terminal, input, size, passed, closed: done }: Input) => {
    const shell = hosted.get(terminal)?.shell;
    if (!shell) throw closed();
    if (input) shell.write(Buffer.from(input, "base64"));
    if (size) shell.resize(size);
    if (passed) shell.passed?.(passed);
    if (done) release(terminal);
  });

  const open = cluster.service(name, async ({ terminal, workspaceId, size }: Opening, viewer) => {
    const tell = (fields: Omit<Output, "terminal">): Promise<void> =>
      show(viewer, { terminal, ...fields }).catch(() => release(terminal));
    const check = async (): Promise<void> => {
      if (!hosted.has(terminal)) return;
      alarms.at(clock.now() + CHECK_MS, check);
      await tell({});
    };
    const shell = await openHere(workspaceId)(size, (bytes) => void tell({ output: bytes.toBase64() }));
    hosted.set(terminal, { shell, viewer });
    alarms.at(clock.now() + CHECK_MS, check);
    void shell.exited
      .then(
        () => tell({ ended: true }),
        (error: unknown) => tell({ error: messageOf(error) }),
      )
      .then(() => release(terminal));
  });

  cluster.onDeparture((server) => {
    for (const [terminal, { viewer }] of hosted) if (viewer === server) release(terminal);
    for (const { host, reject } of viewed.values()) if (host === server) reject(outOfReach());
  });

  return (host, workspaceId) => async (size, output) => {
    const terminal = crypto.randomUUID();
    const exit = Promise.withResolvers<void>();
    viewed.set(terminal, { ...exit, host, output });
    return openDistantShell({
      exited: exit.promise,
      start: () => open(host, { terminal, workspaceId, size }),
      tell: (fields) => void type(host, { terminal, ...fields }).catch(exit.reject),
      forget: () => viewed.delete(terminal),
    });
  };
}
