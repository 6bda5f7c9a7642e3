import type { Backend, Images, Placement } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import { relayShells } from "./shells.ts";

type Deps = Pick<Base, "cluster" | "alarms" | "clock">;

/** The leader launches the agents, so their output, files and shells are where it is. */
export function leadersBackend(deps: Deps, backend: Backend): Backend {
  const { cluster } = deps;
  if (!cluster.shared || !backend.launches) return backend;

  function onLeader<Args extends unknown[], Result>(name: string, act: (...args: Args) => Promise<Result>) {
    const call = cluster.service(`backend ${name}`, (args: Args) => act(...args));
    return (...args: Args): Promise<Result> => call(cluster.leader(), args);
  }

  function leadersImages(images: Images): Images {
    const receive = onLeader("receive", (id: string, placement: Placement, files: [string, string][]) =>
      images.receive(id, placement, new Map(files.map(([path, data]) => [path, Buffer.from(data, "base64")]))),
    );
    return {
      ...images,
      receive: (id, placement, files) =>
        receive(
          id,
          placement,
          [...files].map(([path, bytes]) => [path, bytes.toBase64()]),
        ),
    };
  }

  type Source = ReturnType<Backend["files"]>;
  const list = onLeader("list", (id: string, placement: Placement, at: Parameters<Source["list_files"]>[0]) =>
    backend.files(id, placement).list_files(at),
  );
  const read = onLeader("read", (id: string, placement: Placement, at: Parameters<Source["read_file"]>[0]) =>
    backend.files(id, placement).read_file(at),
  );
  const erase = onLeader("erase", (id: string) => backend.erase(id));
  const shellHere = backend.shell?.bind(backend);
  const shells = shellHere && relayShells(deps, "backend shell", (id) => shellHere.bind(null, id));

  return {
    ...backend,
    images: backend.images && leadersImages(backend.images),
    output: onLeader("output", (id: string, maxBytes: number) => backend.output(id, maxBytes)),
    files: (id, placement) => ({
      list_files: (at) => list(id, placement, at),
      read_file: (at) => read(id, placement, at),
    }),
    shell: shells && ((id, size, output) => shells(cluster.leader(), id)(size, output)),
    async erase(id) {
      if (!cluster.leads()) await erase(id);
      // This server may have files from when it led.
      await backend.erase(id);
    },
  };
}
