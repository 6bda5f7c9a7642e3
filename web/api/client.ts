import { treaty } from "@elysiajs/eden";

const METHODS = new Set<PropertyKey>(["get", "head", "post", "put", "patch", "delete"]);

type Step = (...args: unknown[]) => unknown;

/** Eden puts a path parameter into the address as it is given, where a `/`, `?` or `#` would name another route. */
function escaping(step: Step): Step {
  return new Proxy(step, {
    get(target, name) {
      const next = Reflect.get(target, name);
      return typeof next === "function" && !METHODS.has(name) ? escaping(next) : next;
    },
    apply(target, _, [parameter]: [Record<string, string>]) {
      const escaped = Object.entries(parameter).map(([name, value]) => [name, encodeURIComponent(value)]);
      return escaping(target(Object.fromEntries(escaped)) as Step);
    },
  });
}

/** A browser resolves dots, escaped or not, so deleting a plugin named `..` would delete its workspace. */
function requireNames(path: string): void {
  if (/\/\.{0,2}(\/|$)/.test(path)) throw new Error('a name must not be empty, "." or ".."');
}

/** The routes as calls. A path parameter stays one segment of its own route, whatever it holds. */
export function clientFor(origin: string): unknown {
  const routes = treaty(origin, { keepDomain: true, parseDate: false, onRequest: requireNames });
  return escaping(routes as unknown as Step);
}
