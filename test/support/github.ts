import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterTest, tempDir } from "./cleanup.ts";

/** Writes path → content into a new folder. `{ link }` as the content makes a symbolic link. */
export function folderOf(files, folder = tempDir()) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    if (Object.hasOwn(content, "link")) symlinkSync(content.link, join(folder, path));
    else writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** As GitHub's: pax format, a global header, and everything in one top folder. `flags` go to the system's tar. */
export function tarballOf(files, ...flags) {
  const around = tempDir();
  folderOf(files, join(around, "owner-repo-abc1234"));
  const format = ["--format=pax", "--pax-option=comment=abc1234"];
  return execFileSync("tar", ["-czPf", "-", ...format, ...flags, "owner-repo-abc1234"], { cwd: around });
}

/**
 * A stand-in for the tarball route of GitHub's API, which redirects to a second host.
 * `repositories` maps `owner/repo#ref` to a tarball, or to a function that answers the API's request itself.
 */
export function startGitHub(repositories) {
  const requests = [];
  function serve(host, answer) {
    const server = Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      fetch(request) {
        const url = new URL(request.url);
        requests.push({ host, path: url.pathname, authorization: request.headers.get("authorization") });
        return answer(url, request);
      },
    });
    afterTest(() => server.stop(true));
    return server.url.origin;
  }

  const downloads = serve("downloads", (url) => new Response(repositories[url.searchParams.get("key")]));
  const api = serve("api", ({ pathname }, request) => {
    const [, repository, ref = ""] = /^\/api\/v3\/repos\/([^/]+\/[^/]+)\/tarball(?:\/(.+))?$/.exec(pathname) ?? [];
    const key = `${repository}#${ref}`;
    if (!repositories[key]) return Response.json({ message: "Not Found" }, { status: 404 });
    if (typeof repositories[key] === "function") return repositories[key](request);
    return Response.redirect(`${downloads}/?key=${encodeURIComponent(key)}`, 302);
  });
  return { requests, env: { MOLECULE_GITHUB_API_URL: `${api}/api/v3/` } };
}

/** A workspace's config folder as path → text. */
export async function configOf(server, id) {
  const files = await server.app.workspaces.folders.read(id);
  return Object.fromEntries([...files].map(([path, bytes]) => [path, Buffer.from(bytes).toString()]));
}
