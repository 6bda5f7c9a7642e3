import { Database } from "bun:sqlite";
import { join } from "node:path";
import { $ } from "bun";
import { freePort } from "../../test/support/ports.ts";
import { type Figure, type Molecule, median, scratchFolder, serve, spawn, untilAnswering } from "./harness.ts";

const ROUNDS = 3;
const SECONDS = 5;

/** Every request has a `messageId` of its own, as a client that retries safely would send. */
const LOAD_SCRIPT = `
local sent = 0
function init(args)
  run, headers = args[2], { ["Authorization"] = "Bearer " .. args[1], ["Content-Type"] = "application/json" }
end
function request()
  sent = sent + 1
  local message = '{"role":"user","messageId":"' .. run .. sent .. '","parts":[{"kind":"text","text":"ping"}]}'
  return wrk.format("POST", nil, headers, '{"jsonrpc":"2.0","id":1,"method":"message/send","params":{"message":' .. message .. '}}')
end
`;

function nginxConfig(port: number, agentPort: number): string {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`);
  return `daemon off; worker_processes 1; pid nginx.pid; error_log stderr; events {}
http {
  access_log off; keepalive_requests 10000000; ${temporary.join(" ")}
  upstream agent { server 127.0.0.1:${agentPort}; keepalive 64; keepalive_requests 10000000; }
  server { listen 127.0.0.1:${port}; location / { proxy_pass http://agent; proxy_http_version 1.1; proxy_set_header Connection ""; } }
}`;
}

async function load(script: string, url: string, token: string): Promise<{ rate: number; answered: number }> {
  const report = await $`wrk -t1 -c64 -d${SECONDS}s -s ${script} ${url} -- ${token} ${crypto.randomUUID()}`.text();
  if (/Non-2xx|Socket errors/.test(report)) throw new Error(`some requests to ${url} failed:\n${report}`);
  return {
    rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(report)?.[1]),
    answered: Number(/(\d+) requests in/.exec(report)?.[1]),
  };
}

async function enrol(server: Molecule, url?: string): Promise<{ id: string; auth_token: string }> {
  const id = crypto.randomUUID();
  return {
    id,
    ...(await server.call<{ auth_token: string }>("POST", "/registry/register", { id, url, agent_card: {} })),
  };
}

/** One workspace sends to a push agent through the server; the same requests reach that agent through nginx. */
export async function relay(): Promise<Figure[]> {
  const missing = ["nginx", "wrk"].filter((program) => !Bun.which(program));
  if (missing.length > 0) throw new Error(`the relay benchmark needs ${missing.join(" and ")}`);
  using folder = scratchFolder();
  const [agentPort, nginxPort] = [freePort(), freePort()];
  const [script, config] = [join(folder.path, "load.lua"), join(folder.path, "nginx.conf")];
  await Bun.write(script, LOAD_SCRIPT);
  await Bun.write(config, nginxConfig(nginxPort, agentPort));

  await using _agent = spawn([process.execPath, join(import.meta.dir, "echo-agent.ts")], { PORT: String(agentPort) });
  await using _nginx = spawn(["nginx", "-p", folder.path, "-c", config, "-e", "stderr"]);
  await using server = await serve(join(folder.path, "data"));
  await untilAnswering(`http://127.0.0.1:${nginxPort}`);
  const [target, sender] = [await enrol(server, `http://localhost:${agentPort}`), await enrol(server)];

  const rates = { nginx: [] as number[], molecule: [] as number[] };
  let answered = 0;
  // The first round warms both up.
  for (let round = 0; round <= ROUNDS; round++) {
    const proxied = await load(script, `http://127.0.0.1:${nginxPort}/`, sender.auth_token);
    const relayed = await load(script, `${server.url}/workspaces/${target.id}/a2a`, sender.auth_token);
    answered += relayed.answered;
    if (round === 0) continue;
    rates.nginx.push(proxied.rate);
    rates.molecule.push(relayed.rate);
  }

  using stored = new Database(join(folder.path, "data/molecule.db"), { readonly: true });
  const completed = Number(stored.query("select count(*) from tasks where state = 'completed'").values()[0]?.[0]);
  if (completed < answered) throw new Error(`${answered} messages were answered, but only ${completed} are stored`);

  const [nginx, molecule] = [median(rates.nginx), median(rates.molecule)];
  return [
    {
      measure: "Stored relay to a push agent, 64 connections",
      value: `${molecule.toFixed(0)}/s (${(molecule / nginx).toFixed(2)}×)`,
      baseline: `one nginx worker: ${nginx.toFixed(0)}/s`,
      target: { text: "at least 0.25×", met: molecule >= 0.25 * nginx },
    },
  ];
}
