import { expect } from "bun:test";
import { systemClock } from "../../src/infra/clock.ts";
import { dataDirAt } from "../../src/infra/data-dir.ts";
import { readTiers } from "../../src/infra/launchers/docker/tiers.ts";
import { openSwarmBackend } from "../../src/infra/launchers/swarm/backend.ts";
import { readSwarmSettings } from "../../src/infra/launchers/swarm/settings.ts";
import { createLog } from "../../src/infra/log.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { nameOf } from "../support/docker.ts";
import { startModelServer } from "../support/model-server.ts";
import { until } from "../support/wait.ts";
import { launches, runScripts, skipBackoffs } from "./observe.ts";

/** `getSwarm` resolves once the engine is a Swarm. */
export function swarmTests(test, engine, getSwarm) {
  const serviceOf = (id) => engine.api.getService(nameOf(id)).inspect();

  test("services are confined, hold their token as a secret, are adopted, and leave a drained node", async () => {
    const model = startModelServer(runScripts).env("openai");
    const server = await (await getSwarm()).serve(model);
    const [id, least] = [await server.create({ tier: 3 }), await server.create({ tier: 1 })];
    expect(await server.ask(id, "$ id -u; grep CapBnd /proc/self/status; echo kept > a")).toMatch(
      /1000\nCapBnd:\t0+$/m,
    );
    const denied = await server.ask(least, "$ touch /workspace/a; cp /bin/true /tmp/true; /tmp/true");
    expect(denied).toMatch(/Read-only file system.*\/tmp\/true: Permission denied/s);
    await server.admin.delete(`/workspaces/${least}`);

    const service = await serviceOf(id);
    const [task] = await engine.api.listTasks({ filters: { service: [service.ID] } });
    const { ContainerID } = task.Status.ContainerStatus;
    const container = await engine.api.getContainer(ContainerID).inspect();
    expect(container.HostConfig).toMatchObject({ Privileged: false, Memory: 2 ** 31, PidsLimit: 1024, PidMode: "" });
    const token = await engine.docker("exec", ContainerID, "cat", "/run/secrets/molecule-token");
    expect((await server.as(token).get(`/workspaces/${id}`)).status).toBe(200);
    const shown = JSON.stringify([service, task, container, await engine.api.listSecrets()]);
    for (const key of [token, model.OPENAI_API_KEY, server.admin.token]) expect(shown).not.toContain(key);

    await server.kill();
    await server.start();
    expect(await server.ask(id, "there?")).toBe("noted");
    expect([(await serviceOf(id)).ID, launches(server.output().stderr, id)]).toEqual([service.ID, 0]);

    const setNode = (availability) => engine.docker("node", "update", `--availability=${availability}`, task.NodeID);
    const constraints = async () => (await serviceOf(id)).Spec.TaskTemplate.Placement.Constraints ?? [];
    afterTest(() => setNode("active"));
    await setNode("drain");
    await until(async () => ((await serviceOf(id).catch(() => null)) ?? service).ID !== service.ID, "a new service");
    expect(await constraints()).toEqual([]);
    await setNode("active");
    expect(await server.ask(id, "$ cat a")).toContain("kept");
    expect((await server.as(token).get(`/workspaces/${id}`)).status).toBe(401);

    await server.admin.post(`/workspaces/${id}/restart`);
    await until(async () => (await constraints().catch(() => []))[0] === `node.id==${task.NodeID}`, "its pin");
  });

  test("a task that no node takes, or that its node refuses, fails with Swarm's reason", async () => {
    const swarm = await getSwarm();
    const [picky, bare] = await Promise.all([
      swarm.platform({ MOLECULE_SWARM_CONSTRAINTS: "node.labels.gpu==yes" }),
      swarm.platform({ MOLECULE_SWARM_IMAGE: `sha256:${"0".repeat(64)}` }),
    ]);
    const [unplaced, refused] = [await picky.create(), await bare.create()];
    await skipBackoffs(bare);
    expect((await bare.untilStatus(refused, "failed")).last_sample_error).toMatch(
      /5 times in a row, last with a refusal of the node .*No such image.*docker load/,
    );

    expect((await picky.read(unplaced)).status).toBe("provisioning");
    picky.clock.advance(60_000);
    await picky.app.loops.tick("reconciler");
    expect((await picky.untilStatus(unplaced, "failed")).last_sample_error).toBe(
      "Swarm cannot place the agent: no suitable node (scheduling constraints not satisfied on 1 node)",
    );
    await until(async () => (await swarm.running()).length === 0, "the services and secrets to go");
  });

  test("one of several servers leaves its services to the next", async () => {
    const { env, image, running } = await getSwarm();
    const open = (shared) =>
      openSwarmBackend({
        socket: new URL(engine.host).pathname,
        installation: "several",
        dataDir: dataDirAt(tempDir()),
        tiers: readTiers({}),
        settings: readSwarmSettings({ ...env, MOLECULE_SWARM_IMAGE: image, MOLECULE_SWARM_CONSTRAINTS: "node.id==x" }),
        shared,
        clock: systemClock,
        log: createLog({ level: "error", format: "text" }),
      });
    const [first, next] = await Promise.all([open(true), open(false)]);
    const workspaceId = crypto.randomUUID();
    await first.start({ workspaceId, generation: 7, token: "token", placement: { tier: 2, mount: null } });
    await first.close();
    expect(await next.list()).toEqual([{ workspaceId, generation: 7, ended: null }]);
    await next.close();
    expect(await running()).toEqual([]);
  });
}
