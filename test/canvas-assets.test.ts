import { expect, test } from "bun:test";
import { serveBinary } from "./support/binary.ts";

const SCRIPT_BUDGET = 300_000;

async function fetchPacked(server, path) {
  const response = await fetch(server.url + path, { headers: { "accept-encoding": "gzip" }, decompress: false });
  const packed = await response.bytes();
  return { headers: response.headers, size: packed.length, text: Buffer.from(Bun.gunzipSync(packed)).toString() };
}

test("anyone gets the page, uncounted, under a policy that allows no inline or outside script", async () => {
  const server = await serveBinary({ RATE_LIMIT: "10" });
  for (let round = 0; round < 12; round++) expect((await server.anonymous.get("/")).status).toBe(200);

  const { headers, body } = await server.anonymous.get("/", { "accept-encoding": "identity" });
  expect(body).toStartWith("<!doctype html>");
  expect(headers.get("content-encoding")).toBeNull();
  expect(headers.get("cache-control")).toBe("no-cache");
  expect(headers.get("content-security-policy")).toStartWith("default-src 'self';");
  expect(headers.get("content-security-policy")).not.toMatch(/script-src|unsafe-eval|https?:|\*/);

  for (const name of ["main.js", "index.html", "..%2F..%2Fpackage.json", "a%00.js"]) {
    expect((await server.anonymous.get(`/assets/${name}`)).status).toBeOneOf([400, 404]);
  }
});

test("assets are compressed and cached for good, and the script of the first load fits the budget", async () => {
  const server = await serveBinary();
  const page = await fetchPacked(server, "/");
  const names = new Set(Array.from(page.text.matchAll(/"\/assets\/([^"]+)"/g), (match) => match[1]));
  const firstLoad = new Set(names);

  let scriptBytes = 0;
  for (const name of names) {
    const { headers, size, text } = await fetchPacked(server, `/assets/${name}`);
    expect(name).toMatch(/-[A-Z0-9]{8}\./);
    expect(headers.get("cache-control")).toContain("immutable");
    if (!name.endsWith(".js")) continue;
    if (firstLoad.has(name)) {
      scriptBytes += size;
      for (const [, needed] of text.matchAll(/(?:from|import)"\.\/([\w-]+\.js)"/g)) expect(firstLoad).toContain(needed);
    }
    for (const [, chunk] of text.matchAll(/"\.\/([\w-]+\.js)"/g)) names.add(chunk);
  }
  expect(names.size).toBeGreaterThan(firstLoad.size);
  expect(scriptBytes).toBeLessThanOrEqual(SCRIPT_BUDGET);
});
