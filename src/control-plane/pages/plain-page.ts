import type { Refusal } from "../../infra/errors.ts";

/** Inline, since these pages are also seen on tenants' hosts, which have none of our files. */
const STYLE = `
:root { color-scheme: light dark; font: 15px/1.6 Inter, system-ui, sans-serif }
main { max-width: 640px; margin: 10dvh auto; padding: 0 16px; overflow-wrap: anywhere }
h1 { font-size: 24px; letter-spacing: -0.02em }
h2 { font-size: 18px }`;

function plainPage(title: string, html: string, status: number): Response {
  const page = `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${Bun.escapeHTML(title)}</title><link rel="icon" href="data:,"><style>${STYLE}</style><main>${html}</main></html>`;
  const policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
  return new Response(page, {
    status,
    headers: { "content-type": "text/html; charset=utf-8", "content-security-policy": policy },
  });
}

export function documentPage(title: string, markdown: string): Response {
  return plainPage(title, Bun.markdown.html(markdown, { noHtmlBlocks: true, noHtmlSpans: true }), 200);
}

export function noticePage(title: string, { message, status }: Refusal, home: string): Response {
  const [heading, text, link] = [title, `${message.charAt(0).toUpperCase()}${message.slice(1)}.`, home].map(
    Bun.escapeHTML,
  );
  return plainPage(title, `<h1>${heading}</h1><p>${text}</p><p><a href="${link}">Start again</a></p>`, status);
}
