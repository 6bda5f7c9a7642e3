import { existsSync, lstatSync, mkdirSync, readFileSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { release } from "node:os";
import { join } from "node:path";
import type { SandboxPlan } from "../../protocol/wire.ts";
import { noSandbox, type Site, SYSTEM_PATH } from "./site.ts";

const HOME = "/home/agent";
const PROGRAM_FOLDERS = ["bin", "sbin", "lib", "lib32", "lib64", "libexec", "share", "include"];

/** Named one by one: beside them lie password hashes, private keys and the settings of services. */
const SETTINGS = [
  ...["alternatives", "ld.so.cache", "ld.so.conf", "ld.so.conf.d", "localtime", "os-release", "passwd", "group"],
  ...["resolv.conf", "hosts", "nsswitch.conf", "protocols", "services", "mime.types", "fonts", "terminfo", "inputrc"],
  ...["ssl/certs", "ssl/cert.pem", "ssl/openssl.cnf", "pki/tls/certs", "pki/ca-trust", "ca-certificates"],
];

const SYSTEM = [
  ...["/usr", "/usr/local"].flatMap((prefix) => PROGRAM_FOLDERS.map((name) => `${prefix}/${name}`)),
  ...SETTINGS.map((name) => `/etc/${name}`),
];

/** Links into `/usr` on most systems. */
const TOP_LEVEL = ["/bin", "/sbin", "/lib", "/lib32", "/lib64"];

const ISOLATION = [
  ...["--unshare-all", "--share-net", "--die-with-parent", "--cap-drop", "ALL"],
  ...["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"],
  // Under a server that runs as root, the kernel's settings would be writable even without capabilities.
  ...["--ro-bind", "/proc/sys", "/proc/sys"],
];

/** The kernel counts threads, of which a program may well have several. */
const THREADS_PER_PROCESS = 8;

/** Programs run inside bubblewrap, in an empty root that is given the system's programs and their own folders. */
export function sandboxSite(bubblewrap: string, dir: string, plan: SandboxPlan, maxProcesses: number): Site {
  const extraBins = plan.shown.map((path) => (existsSync(join(path, "bin")) ? join(path, "bin") : path));
  const PATH = [...extraBins, SYSTEM_PATH].join(":");
  const launcher = [...withoutAmbientCapabilities(), bubblewrap];
  let verdict: { reason?: string } | undefined;

  function has(name: string): boolean {
    const found = Bun.which(name, { PATH, cwd: dir });
    // A link in a system folder may lead to a place that the sandbox does not have.
    return found !== null && shownPaths(plan).some((path) => isWithin(realpathSync(found), realpathSync(path)));
  }

  function probe(): string | undefined {
    try {
      const trial = Bun.spawnSync([...launcher, ...systemOptions(plan), "/bin/sh", "-c", ":"], {
        env: {},
        timeout: 20_000,
      });
      return trial.success ? undefined : noSandbox(`bubblewrap fails here (${trial.stderr.toString().trim()})`);
    } catch {
      return noSandbox("bubblewrap could not be started");
    }
  }

  return {
    has,
    dir: "/workspace",
    env: { PATH, HOME, LANG: "C.UTF-8" },
    configDir: () => "/configs",
    takesSecret: () => true,
    unavailable() {
      verdict ??= { reason: probe() };
      return verdict.reason;
    },
    invoke(argv, env, copy) {
      mkdirSync(plan.home, { recursive: true, mode: 0o700 });
      const options = [
        ...systemOptions(plan),
        ...["--bind", dir, "/workspace", "--bind", plan.home, HOME, "--ro-bind", copy, "/configs"],
        ...["--remount-ro", "/", "--chdir", "/workspace"],
        ...Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : ["--setenv", name, value])),
      ];
      // Earlier kernels count all of the user's threads against the limit, not just the sandbox's.
      const canLimit = has("prlimit") && Bun.semver.satisfies(/^\d+\.\d+\.\d+/.exec(release())?.[0] ?? "", ">=5.14");
      const limit = canLimit ? ["prlimit", `--nproc=${maxProcesses * THREADS_PER_PROCESS}`, "--"] : [];
      // In bubblewrap's own environment a secret such as LD_PRELOAD would act on the host; in its arguments, `ps` shows it.
      const handover = options.map((option) => `${option}\0`).join("");
      return { argv: [...launcher, "--args", "3", "--", ...limit, ...argv], cwd: "/", env: {}, handover };
    },
  };
}

/** Bubblewrap refuses a user who hands it a capability, such as the one that lets a service listen on port 443. */
function withoutAmbientCapabilities(): string[] {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  const setpriv = /^CapAmb:\s*0*[1-9a-f]/m.test(status) && Bun.which("setpriv", { PATH: SYSTEM_PATH });
  return setpriv ? [setpriv, "--ambient-caps=-all", "--"] : [];
}

function shownPaths({ shown }: SandboxPlan): string[] {
  return [...SYSTEM, ...TOP_LEVEL, ...shown].filter((path) => existsSync(path));
}

function systemOptions(plan: SandboxPlan): string[] {
  const hidden = plan.hidden.filter((path) => existsSync(path)).map((path) => realpathSync(path));
  const mounts = shownPaths(plan).flatMap((path) => {
    if (TOP_LEVEL.includes(path) && lstatSync(path).isSymbolicLink()) return ["--symlink", readlinkSync(path), path];
    const real = realpathSync(path);
    const covered = hidden.filter((secret) => isWithin(secret, real));
    const outermost = covered.filter((secret) => !covered.some((other) => other !== secret && isWithin(secret, other)));
    const covers = outermost.flatMap((secret) => [
      ...(statSync(secret).isDirectory() ? ["--tmpfs"] : ["--ro-bind", "/dev/null"]),
      path + secret.slice(real.length),
    ]);
    return ["--ro-bind", real, path, ...covers];
  });
  return [...ISOLATION, ...mounts];
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}
