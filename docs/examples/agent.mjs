#!/usr/bin/env node
// A poll agent for Molecule, on Node.js 20 with no packages. See ../remote-agents.md.

import * as fs from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const { MOLECULE_URL, WORKSPACE_ID: id, MOLECULE_WORKSPACE_TOKEN: token, WAIT_SECONDS = "10" } = process.env;
if (!MOLECULE_URL || !id || !token) fail("Set MOLECULE_URL, WORKSPACE_ID and MOLECULE_WORKSPACE_TOKEN.");
const own = `/workspaces/${id}`;
const home = process.env.AGENT_DIR ?? `agent-${id}`;
const uploads = join(home, ".molecule", "chat-uploads");
const cursor = join(home, "cursor");

/** Your agent goes here. A file that did not arrive has no `path`. */
async function answer(text, files, secrets) {
  const sizes = files.map(({ name, path }) => `${name}: ${path ? `${fs.statSync(path).size} bytes` : "missing"}`);
  return [`${secrets.GREETING ?? "You said"}: ${text}`, ...sizes].join("\n");
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

async function request(path, body) {
  const response = await fetch(MOLECULE_URL.replace(/\/$/, "") + path, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout((Number(WAIT_SECONDS) + 60) * 1000),
  });
  if (response.ok) return response;
  throw Object.assign(new Error(`${path}: ${await response.text()}`), { status: response.status, path });
}

const call = async (path, body) => (await request(path, body)).json();

/** The result, or null if the server answers with this status. */
const unless = (status, result) => result.catch((error) => (error.status === status ? null : Promise.reject(error)));

function save(path, content) {
  fs.writeFileSync(join(home, "draft"), content, { flush: true });
  fs.renameSync(join(home, "draft"), path);
}

function savedFile(uri = "") {
  const prefix = `${basename(uri).replaceAll("-", "")}-`;
  const name = fs.readdirSync(uploads).find((saved) => saved.startsWith(prefix));
  return name && join(uploads, name);
}

async function newRows() {
  const feed = `${own}/activity?type=a2a_receive&limit=500`;
  const rows = fs.existsSync(cursor) && (await unless(410, call(`${feed}&since_id=${fs.readFileSync(cursor)}`)));
  // Without a cursor, or with one that has expired, the rows come newest first.
  return rows || (await call(feed)).reverse();
}

async function collectFiles() {
  for (let rows = await newRows(); rows.length > 0; rows = await newRows()) {
    for (const { request_body: upload } of rows.filter((row) => row.method === "chat_upload_receive")) {
      const pending = `${own}/pending-uploads/${upload.file_id}`;
      const content = await unless(404, request(`${pending}/content`));
      if (!content) continue;
      const name = `${upload.file_id.replaceAll("-", "")}-${basename(upload.name)}`;
      save(join(uploads, name), Buffer.from(await content.arrayBuffer()));
      await call(`${pending}/ack`, {});
    }
    save(cursor, rows.at(-1).id);
  }
}

async function outcomeOf(task, secrets) {
  try {
    const cited = task.request.params.message.parts.flatMap((part) => part.file ?? []);
    const files = cited.map(({ name = "file", uri }) => ({ name, path: savedFile(uri) }));
    return { text: await answer(task.message, files, secrets) };
  } catch (error) {
    // A task without a reply would come back for ever.
    return { error: String(error) };
  }
}

async function serve() {
  const registration = { id, delivery_mode: "poll", agent_card: { name: "Node agent" } };
  let registered = false;
  while (true) {
    try {
      const state = await unless(404, call(`${own}/state`));
      if (!state || state.paused) return state ? "paused" : "deleted";
      if (!registered) await call("/registry/register", registration);
      registered = true;
      await call("/registry/heartbeat", { workspace_id: id });
      const [task] = (await call(`${own}/inbox?wait=${WAIT_SECONDS}`)).tasks;
      // After the task, since a file is uploaded before the message that cites it.
      await collectFiles();
      if (task) await call(`/tasks/${task.id}/reply`, await outcomeOf(task, await call(`${own}/secrets/values`)));
    } catch (error) {
      // Deletion revokes the token too, but the state route still tells it apart.
      if (error.status === 401 && error.path.endsWith("/state")) fail("The server refused the token.");
      console.error(`Trying again: ${error.message}`);
      await sleep(1000);
    }
  }
}

fs.mkdirSync(uploads, { recursive: true });
console.log(`Stopping: the workspace is ${await serve()}.`);
