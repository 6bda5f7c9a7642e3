import { expect } from "bun:test";
import { chmodSync, chownSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "../support/binary.ts";
import { tempDir } from "../support/cleanup.ts";
import { nameOf, ownedBy } from "../support/docker.ts";
import { startModelServer } from "../support/model-server.ts";
import { startPlatform } from "../support/platform.ts";
import { until } from "../support/wait.ts";
import { launches, runScripts, skipBackoffs } from "./observe.ts";

const STRANGER = join(import.meta.dir, "../support/docker-agent.ts");

/** The first test needs an engine without images. */
export function dockerTests(test, engine) {
  test("`auto` makes an image and runs confined containers, which hold no provider key and are adopted", async () => {
    expect(await engine.docker("images", "-q")).toBe("");
    const model = startModelServer(runScripts).env("openai");
    const server = await serveBinary({ ...engine.env, ...model, MOLECULE_PROVISIONER: "auto" });
    const [id, least] = [await server.create({ tier: 3 }), await server.create({ tier: 1 })];
    const facts = await server.ask(
      id,
      "$ id -u; grep -E 'CapEff|NoNewPrivs' /proc/self/status; touch /workspace/a && ls",
    );
    expect(facts).toMatch(/1000\nCapEff:\t0+\nNoNewPrivs:\t1\n.*\ba\b/s);
    expect(await server.ask(least, "$ touch /workspace/a")).toContain("Read-only file system");
    expect(await server.ask(id, `$ ls ${server.storage.MOLECULE_DATA_DIR}`)).toContain("No such file");

    const container = await engine.inspect(id);
    expect(container.HostConfig).toMatchObject({ Privileged: false, Memory: 2 ** 31, PidsLimit: 1024, PidMode: "" });
    for (const key of [model.OPENAI_API_KEY, server.admin.token]) expect(JSON.stringify(container)).not.toContain(key);

    await server.kill();
    await server.start();
    expect(await server.ask(id, "there?")).toBe("noted");
    expect([(await engine.inspect(id)).Id, launches(server.output().stderr, id)]).toEqual([container.Id, 0]);
  });

  test("a mounted folder is writable, or the error names its owner; the server's own is never mounted", async () => {
    const server = await serveBinary({ ...engine.env, ...startModelServer(runScripts).env("openai") });
    const folder = (uid) => {
      const path = tempDir();
      chownSync(path, uid, uid);
      chmodSync(path, 0o755);
      return path;
    };
    const mount = (workspace_dir, workspace_access = "read_write") =>
      server.create({ workspace_dir, workspace_access });
    const [own, others, link] = [folder(1000), folder(4242), join(tempDir(), "link")];
    symlinkSync("/usr/share", link);
    const refused = [
      [others, "belongs to uid 4242"],
      [join(own, "absent"), "create it"],
      [server.storage.MOLECULE_DATA_DIR, "the server's data folder"],
      [link, "is a link to /usr/share"],
    ];
    const [writer, reader] = [await mount(own), await mount(others, "read_only")];
    const failures = await Promise.all(refused.map(async ([path]) => server.untilStatus(await mount(path), "failed")));
    for (const [index, [, cause]] of refused.entries()) expect(failures[index].last_sample_error).toContain(cause);

    await server.ask(writer, "$ seq 200000 > /workspace/result; ln -s /etc/passwd /workspace/out");
    expect(await server.ask(reader, "$ touch /workspace/a")).toContain("Read-only file system");
    await server.admin.post(`/workspaces/${writer}/pause`);
    const { body } = await server.admin.get(`/workspaces/${writer}/files/out?root=/workspace`);
    expect(body.error).toContain("leads out of /workspace");
    const { content } = (await server.admin.get(`/workspaces/${writer}/files/result?root=/workspace`)).body;
    expect(content).toEndWith("\n200000\n");
    await server.admin.delete(`/workspaces/${writer}`);
    expect(readFileSync(join(own, "result"), "utf8")).toBe(content);
  });

  test("two installations leave each other alone, and each clears away what it has leaked", async () => {
    const [one, other] = await Promise.all([serveBinary(engine.env), startPlatform(engine.env)]);
    const id = await one.create();
    await one.untilStatus(id, "online");
    const { Id, Config } = await engine.inspect(id);

    await other.app.db.write((tx) => other.app.workspaces.insert(tx, { id, name: "Twin" }));
    expect((await other.untilStatus(id, "failed")).last_sample_error).toContain("belongs to something else");
    await other.admin.delete(`/workspaces/${id}`);
    await other.stop();
    expect((await engine.inspect(id)).Id).toBe(Id);

    const [removed, unknown] = [await one.create({ runtime: "cobol" }), crypto.randomUUID()];
    await one.admin.delete(`/workspaces/${removed}`);
    await one.kill();
    const labels = (owner) =>
      Object.entries({ ...Config.Labels, "molecule.workspace": owner }).map(([k, v]) => `--label=${k}=${v}`);
    await engine.docker("create", `--name=${nameOf(unknown)}`, ...labels(unknown), Config.Image, "true");
    await engine.docker("volume", "create", ...labels(removed), `ws-${removed}-workspace`);
    await one.start();
    await until(async () => (await engine.containers(ownedBy(one))).length === 1, "the leaked container to go");
    await until(async () => !(await engine.volumes()).includes(`ws-${removed}-workspace`), "the leaked volume to go");
    expect(await engine.volumes()).toContain(`ws-${id}-workspace`);
  });

  test("an image that is missing, or that crashes at every start, fails with the cause; a base image runs", async () => {
    await engine.makeImage("base", ["/bin/sh", "/bin/stty"], ["/bin/sh", "-c", "echo no door >&2; exit 3"]);
    const images = { MOLECULE_IMAGE_CRASHER: "base", MOLECULE_IMAGE_ABSENT: "127.0.0.1:1/absent" };
    const server = await startPlatform({ ...engine.env, ...images, MOLECULE_AGENT_IMAGE: "base" });
    const [crasher, absent, ours] = await Promise.all(
      ["crasher", "absent", "builtin"].map((runtime) => server.create({ runtime })),
    );
    await server.untilStatus(ours, "online");
    await skipBackoffs(server);
    const causeOf = async (id) => (await server.untilStatus(id, "failed")).last_sample_error;
    expect(await causeOf(crasher)).toEndWith(`last with exit status 3\n\n${"no door\n".repeat(5)}`);
    expect(await causeOf(absent)).toMatch(/127.0.0.1:1\/absent is not on the engine.*docker pull/);
    expect((await engine.inspect(ours)).Config.Image).toBe("base");

    let screen = "";
    const shell = await server.app.backend.shell(
      ours,
      { cols: 91, rows: 17 },
      (bytes) => (screen += Buffer.from(bytes)),
    );
    shell.write(Buffer.from("stty size; echo *\n"));
    await until(() => /17 91\s+AGENTS.md/.test(screen), "the size, and the file that the agent wrote");
    shell.resize({ cols: 50, rows: 9 });
    await until(() => shell.write(Buffer.from("stty size\n")) ?? screen.includes("9 50"));
    shell.close();
    await shell.exited;
    await until(async () => !(await engine.docker("top", nameOf(ours))).includes("/bin/sh"), "the shell to end");
  });

  test("a container that knows only the contract joins as an image runtime", async () => {
    const [server] = await Promise.all([
      engine.serveBeside({ MOLECULE_IMAGE_CLAUDE_CODE: "stranger" }),
      engine.makeImage("stranger", [process.execPath, STRANGER], [process.execPath, STRANGER]),
    ]);
    const id = await server.create({
      name: "Ada",
      role: "Tester",
      runtime: "claude-code",
      secrets: { CRM_KEY: "one" },
    });
    const own = `/workspaces/${id}`;
    const ask = async (text) => JSON.parse(await server.ask(id, text));
    const env = await ask("env");
    expect(env).toMatchObject({ uid: 1000, WORKSPACE_ID: id, TIER: "2", CRM_KEY: "one", GIT_AUTHOR_NAME: "Ada" });
    expect(await server.read(id)).toMatchObject({ effective_runtime: "image", url: `http://${nameOf(id)}:8000` });
    expect(await ask("read /configs/.auth_token")).toBe(env.MOLECULE_WORKSPACE_TOKEN);
    expect(await ask("mode /configs/.auth_token")).toBe("600");
    const made = ["/workspace/made", "/configs/made", "/root/.claude/sessions/made"];
    for (const path of made) expect(await ask(`write ${path}`)).toBe("written");
    expect((await server.admin.get(`${own}/files/made?root=/workspace`)).body.content).toBe("by the image");

    const form = new FormData();
    form.append("files", new File(["a,b\r\n"], "table.csv"));
    const [{ uri }] = (await server.admin.post(`${own}/chat/uploads`, form)).body.files;
    expect(uri).toMatch(/^workspace:\/workspace\/.molecule\/chat-uploads\/[0-9a-f]{32}-table.csv$/);
    expect(await ask(`read ${uri.slice("workspace:".length)}`)).toBe("a,b\r\n");

    await server.admin.put(`${own}/files/skills/a/run.sh`, { content: "echo\r\n" });
    await until(async () => (await ask("read /configs/skills/a/run.sh")) === "echo\n");
    await server.kill();
    await server.start();
    expect([await ask("beat"), launches(server.output().stderr, id)]).toEqual([200, 0]);

    await server.admin.delete(`${own}/files/skills`);
    for (const value of ["two", "three"]) await server.admin.post(`${own}/secrets`, { key: "CRM_KEY", value });
    await until(() => launches(server.output().stderr, id) > 0);
    expect([(await ask("env")).CRM_KEY, launches(server.output().stderr, id)]).toEqual(["three", 1]);
    expect((await server.as(env.MOLECULE_WORKSPACE_TOKEN).get(own)).status).toBe(401);
    expect(await ask("read /configs/skills/a/run.sh")).toBeNull();
    for (const path of made) expect(await ask(`read ${path}`)).toBe("by the image");

    await server.admin.delete(own);
    expect([
      await engine.containers(ownedBy(server)),
      (await engine.volumes()).filter((name) => name.startsWith(nameOf(id))),
    ]).toEqual([[], []]);
  });
}
