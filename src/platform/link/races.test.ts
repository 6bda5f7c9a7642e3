import { expect, spyOn, test } from "bun:test";
import { linkAs } from "../../../test/support/agents.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { FINAL_CLOSE } from "../../protocol/wire.ts";

const dial = (workspace) => workspace.socket(`/workspaces/${workspace.id}/link?v=1`);
/** The first frame of that type, or the event with which the socket closes before it. */
const frameOrClose = (socket, type) => Promise.race([socket.next((frame) => frame.type === type), socket.closed]);

test("a link that opens while the end of the last one is being stored stays open, and brings the workspace back", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ external: true });
  const first = await linkAs(workspace);

  const { workspaces, db } = server.app;
  const { transition } = workspaces;
  const [storing, reopened] = [Promise.withResolvers(), Promise.withResolvers()];
  spyOn(workspaces, "transition").mockImplementation(async (tx, row, to, ...rest) => {
    const changed = await transition(tx, row, to, ...rest);
    if (to === "offline") {
      storing.resolve();
      await reopened.promise;
    }
    return changed;
  });
  first.close();
  await storing.promise;
  const second = await dial(workspace).finally(reopened.resolve);
  await db.write(async () => {});
  expect((await server.read(workspace.id)).status).toBe("offline");

  second.send({ type: "ready", card: { name: "Second" }, running: [] });
  second.send({ type: "call", id: 1, name: "workspace", params: {} });
  expect(await frameOrClose(second, "reply")).toMatchObject({ result: { status: "online" } });
});

test("a token that is revoked between its check and the opening of its link ends that link", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ external: true });
  const { links, credentials, db } = server.app;
  const { accept } = links;
  spyOn(links, "accept").mockImplementation(async (id, credentialId) => {
    await db.write((tx) => credentials.revoke(tx, { id: credentialId }));
    return accept(id, credentialId);
  });
  expect((await (await dial(workspace)).closed).code).toBe(FINAL_CLOSE.revoked);
});
