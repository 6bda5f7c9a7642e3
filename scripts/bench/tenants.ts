import { join } from "node:path";
import { freePort } from "../../test/support/ports.ts";
import { BINARY, type Figure, median, pssMb, scratchFolder, serve, spawn, untilAnswering, waitFor } from "./harness.ts";
import { childrenOf } from "./memory.ts";

const TENANTS = 20;
const SETTLE_MS = 5000;
const TOKEN = crypto.randomUUID();

/** Each org's start takes turns with a plain server's first boot, so that a busy moment hits both sides. */
export async function tenants(): Promise<Figure[]> {
  using scratch = scratchFolder();
  const port = freePort();
  const url = `http://127.0.0.1:${port}`;
  await using plane = spawn([BINARY, "control-plane"], {
    PORT: String(port),
    MOLECULE_DATA_DIR: join(scratch.path, "plane"),
    MOLECULE_PROVISIONER: "process",
    CP_ADMIN_API_TOKEN: TOKEN,
    PROVISION_SHARED_SECRET: crypto.randomUUID(),
  });
  await untilAnswering(`${url}/health`);

  async function statusAfter(method: string, path: string, body?: unknown): Promise<string> {
    const answer = await fetch(url + path, {
      method,
      headers: { authorization: `Bearer ${TOKEN}` },
      body: JSON.stringify(body),
    });
    if (!answer.ok) throw new Error(`${method} ${path}: ${await answer.text()}`);
    return ((await answer.json()) as { status: string }).status;
  }

  const times = { plain: [] as number[], org: [] as number[] };
  for (let index = 0; index < TENANTS; index++) {
    const slug = `org-${index}`;
    let began = performance.now();
    {
      await using _plain = await serve(join(scratch.path, slug));
      times.plain.push(performance.now() - began);
    }
    began = performance.now();
    await statusAfter("POST", "/cp/orgs", { slug, name: slug });
    await waitFor(slug, async () => (await statusAfter("GET", `/cp/orgs/${slug}/provision-status`)) === "running", 5);
    times.org.push(performance.now() - began);
  }

  await Bun.sleep(SETTLE_MS);
  const sizes = childrenOf(plane.child.pid).map(pssMb);
  if (sizes.length !== TENANTS) throw new Error(`expected ${TENANTS} tenants, found ${sizes.length}`);
  const [each, own] = [sizes.reduce((sum, mb) => sum + mb) / TENANTS, pssMb(plane.child.pid)];
  await using alone = await serve(join(scratch.path, "alone"));
  await Bun.sleep(SETTLE_MS);
  const [plain, org] = [median(times.plain), median(times.org)];
  return [
    {
      measure: `Idle tenant, mean of ${TENANTS} (PSS)`,
      value: `${each.toFixed(1)} MB, and ${own.toFixed(1)} MB for the control plane`,
      baseline: `plain server beside them: ${pssMb(alone.child.pid).toFixed(1)} MB`,
      target: { text: "at most 60 MB", met: each <= 60 },
    },
    {
      measure: "Org created to running",
      value: `${org.toFixed(0)} ms (${(org / plain).toFixed(2)}×)`,
      baseline: `plain server's first boot: ${plain.toFixed(0)} ms`,
      target: { text: "at most 3×", met: org <= 3 * plain },
    },
  ];
}
