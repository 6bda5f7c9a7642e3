import { type ApiDocument, CALLERS, ERROR, type Operation } from "./document.ts";
import { type Field, fieldsOf, fieldTable } from "./fields.ts";
import { type Html, html, prose } from "./html.ts";
import { STYLE } from "./style.ts";

const POLICY = [
  "default-src 'none'",
  `style-src 'sha256-${Bun.SHA256.hash(STYLE.markup, "base64")}'`,
  "img-src data:",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join("; ");

interface Entry {
  method: string;
  path: string;
  operation: Operation;
}

const anchor = (area: string): string => area.toLowerCase().replace(/\W+/g, "-");

/** The whole reference as one page, with no script and nothing to fetch. */
export function referencePage({ info, tags, paths }: ApiDocument): Response {
  const entries = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method: method.toUpperCase(), path, operation })),
  );
  const areas = tags.map(({ name }) => ({ name, routes: entries.filter((one) => one.operation.tags[0] === name) }));
  const page = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${info.title}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
</head>
<body>
<nav aria-label="Areas">
<a class="home" href="/">← Canvas</a>
<a href="#top">Overview</a>
${areas.map(({ name, routes }) => html`<a href="#${anchor(name)}">${name} <small>${routes.length}</small></a>`)}
</nav>
<main id="top">
<h1>${info.title} <small>${info.version}</small></h1>
<p>${info.description} Tools can read them from <a href="/openapi.json">openapi.json</a>.</p>
${overview()}
${areas.map(({ name, routes }) => html`<h2 id="${anchor(name)}">${name}</h2><div class="card">${routes.map(route)}</div>`)}
</main>
</body>
</html>`;
  return new Response(page.markup, {
    headers: {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": POLICY,
      "cache-control": "no-store",
    },
  });
}

function overview(): Html {
  const callers = Object.entries(CALLERS).map(
    ([who, { label, meaning }]) => html`<dt><span class="who ${who}">${label}</span></dt><dd>${meaning}</dd>`,
  );
  return html`<p>Send a token as <code>Authorization: Bearer TOKEN</code>. Each route says who may call it:</p>
<dl>${callers}</dl>
<div class="card"><details><summary><span class="what">A refusal has a status of 400 or more, and one shape</span></summary>
<div>${fieldTable("Error", fieldsOf(ERROR))}</div></details></div>`;
}

function route({ method, path, operation }: Entry): Html {
  const { operationId, summary, description = "", parameters = [], requestBody, "x-access": who } = operation;
  const within = (place: string): Field[] => parameters.filter((parameter) => parameter.in === place);
  const [type, { schema: body } = {}] = Object.entries(requestBody?.content ?? {})[0] ?? [];
  const fields = body ? fieldsOf(body) : [];
  return html`<details id="${operationId}"><summary><b class="method ${method}">${method}</b>
<span class="what"><code>${path}</code><span>${prose(summary)}</span></span>
<span class="who ${who}">${CALLERS[who].label}</span></summary>
<div>${description.split("\n\n").map((paragraph) => html`<p>${prose(paragraph)}</p>`)}
${fieldTable("Path", within("path"))}${fieldTable("Query", within("query"))}${fieldTable("Headers", within("header"))}
${fieldTable(`Body (${type})`, body && fields.length === 0 ? [{ name: "(body)", required: true, schema: body }] : fields)}</div></details>`;
}
