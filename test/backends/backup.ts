import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { runBinary } from "../support/binary.ts";
import { tempDir } from "../support/cleanup.ts";
import { startModelServer } from "../support/model-server.ts";
import { runScripts } from "./observe.ts";

const MAKE = `$ mkdir -p work/deep fixed; seq 400000 > work/big; ln work/big work/twin; ln -s /etc/passwd work/out
  echo odd > "$(printf 'work/caf\\351\\n..')"; echo > fixed/run; chmod 751 fixed/run; chmod 555 fixed
  echo > closed; chmod 0 closed; touch -d @1000000000 work/big; echo made`;
const DESCRIBE = `$ find work fixed ! -type l -printf '%p %y %m %U %Ts\\n' | sort | base64
  readlink work/out; cat work/big work/twin work/caf* | sha256sum; echo described`;

/** `serve` starts the built server with a provisioner that keeps working files in volumes. */
export function backupTests(test, engine, serve) {
  test("a backup holds the volumes' files, which a restore puts into an empty volume and never over newer work", async () => {
    const server = await serve(startModelServer(runScripts).env("openai"));
    const id = await server.create();
    const [file, volume] = [join(tempDir(), "a.backup"), `ws-${id}-workspace`];
    const folderIn = (data) => join(data, "workspaces", id, "workspace");
    const waiting = folderIn(server.storage.MOLECULE_DATA_DIR);
    const run = (args, env) => runBinary([...args, "--json"], { env: { ...server.settings, ...env } });
    async function notesOf(args, env) {
      const { code, stdout, stderr } = await run(args, env);
      expect([code, stderr]).toEqual([0, ""]);
      return JSON.parse(stdout).notes.join("\n");
    }
    expect(await server.ask(id, MAKE)).toContain("made");
    const described = await server.ask(id, DESCRIBE);
    expect(described).toMatch(/\/etc\/passwd\n[0-9a-f]{64} +-\ndescribed/);

    const away = { DOCKER_HOST: `unix://${join(tempDir(), "absent.sock")}` };
    const refused = await run(["backup", file], away);
    expect([refused.code, fs.existsSync(file)]).toEqual([1, false]);
    expect(refused.stderr).toMatch(/no backup was written.*Docker volumes cannot be read.*--no-volumes/s);
    expect(await notesOf(["backup", file, "--no-volumes"], away)).toContain("Docker volumes are not in this backup");
    expect(await notesOf(["backup", file])).toContain(`Left out workspaces/${id}/workspace/closed`);

    await server.ask(id, "$ echo newer > work/big");
    await server.kill("SIGTERM");
    await notesOf(["restore", file, "--force"], away);
    expect(fs.statSync(join(waiting, "work/big"))).toMatchObject({ size: 2_688_895, mtimeMs: 1e12 });
    await server.start();
    expect(await server.ask(id, "$ cat work/big")).toContain("newer");
    expect(server.output().stderr).toContain("those in the folder are not used");

    const [both, elsewhere] = [join(tempDir(), "b.backup"), tempDir()];
    const [aside] = /workspaces\/[\w-]+\/unused-\w+/.exec(await notesOf(["backup", both]));
    await notesOf(["restore", both], { MOLECULE_DATA_DIR: elsewhere });
    expect(fs.readFileSync(join(folderIn(elsewhere), "work/big"), "utf8")).toBe("newer\n");
    expect(fs.statSync(join(elsewhere, aside, "work/big")).size).toBe(2_688_895);

    await server.kill("SIGTERM");
    await engine.docker("volume", "rm", volume);
    await server.start();
    expect(await server.ask(id, DESCRIBE)).toBe(described);
    expect(fs.readdirSync(join(waiting, "..")).filter((name) => name.startsWith("workspace"))).toEqual([]);
    await server.admin.delete(`/workspaces/${id}`);
  });
}
