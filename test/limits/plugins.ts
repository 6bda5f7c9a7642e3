import { dataDirAt } from "../../src/infra/data-dir.ts";
import { readTarball } from "../../src/infra/files/tarball.ts";
import { withPlugin } from "../../src/platform/plugins/effects.ts";
import { createGitHub } from "../../src/platform/plugins/github.ts";
import { bareInfo, readInfo } from "../../src/platform/plugins/manifest.ts";
import { readPluginSettings } from "../../src/platform/plugins/settings.ts";
import { afterTest } from "../support/cleanup.ts";
import { startGitHub } from "../support/github.ts";
import { inCode } from "./page.ts";
import { table } from "./sizes.ts";
import { begun, holdTimeouts } from "./time.ts";
import { counted, edge, slow, timed } from "./trials.ts";

const settingsOf = (env) => readPluginSettings(env, dataDirAt("/unused"));
const { maxBytes } = settingsOf({});

const tarball = (files) => new Bun.Archive(files, { compress: "gzip", level: 1 }).blob();
const unpack = async (files) => readTarball((await tarball(files)).stream(), maxBytes);

/** A repository that arrives only once it is released. */
function heldRepository() {
  const [gate, stopping] = [Promise.withResolvers(), new AbortController()];
  const { env } = startGitHub({
    "a/b#v1": () => gate.promise.then(async () => new Response(await tarball({ "top/a": "a" }))),
  });
  afterTest(() => stopping.abort());
  const fetchRepository = createGitHub(settingsOf(env), stopping.signal);
  return { release: gate.resolve, download: () => fetchRepository({ owner: "a", repo: "b", ref: "v1" }, false) };
}

export const PLUGINS = {
  "Plugins of a workspace": [
    counted(/^413/, () => {
      let folder = new Map();
      return (number) => {
        folder = withPlugin(folder, { info: bareInfo(`p${number}`), files: new Map([["a.txt", Buffer.from("a")]]) });
      };
    }),
  ],
  "A plugin, unpacked": [
    slow(
      maxBytes,
      edge(/^413/, () => (size) => unpack({ "top/a": new Uint8Array(size) }), { far: 3 }),
    ),
    slow(
      inCode("infra/files/tarball.ts", "MAX_ENTRIES"),
      edge(/^413/, () => (count) => unpack(table(count, (at) => [`top/${at}`, "a"])), { far: 10 }),
    ),
  ],
  "A plugin's manifest": [
    edge("larger than", () => (size) => readInfo("a", [], () => Buffer.from("version: a\n#".padEnd(size, "a")))),
  ],
  "A plugin's download": [
    timed("did not arrive", () => {
      const timeouts = holdTimeouts();
      return async (ms, isOver) => {
        const { download, release } = heldRepository();
        await Promise.all([download(), timeouts.pass(ms).then(() => isOver || release())]);
      };
    }),
  ],
  "Plugin downloads at once": [
    counted(/^429/, () => {
      const { download } = heldRepository();
      return () => begun(download());
    }),
  ],
};
