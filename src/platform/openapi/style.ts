import { html } from "./html.ts";

/** The canvas's colours, repeated because this page must stand without the canvas's build. */
export const STYLE = html`
:root {
  color-scheme: light dark;
  --page: light-dark(#f5f6f8, #0e0f12);
  --surface: light-dark(#ffffff, #17191e);
  --hover: light-dark(#eceef2, #262a32);
  --line: light-dark(#e3e5ea, #282c34);
  --text: light-dark(#181b21, #e9ebef);
  --soft: light-dark(#474e5b, #b6bcc8);
  --accent: light-dark(#2757d1, #86aaff);
  --good: light-dark(#13753f, #5bcf8e);
  --warn: light-dark(#8f5700, #eab653);
  --bad: light-dark(#be2a2a, #ff8f8a);
  --remote: light-dark(#7232c8, #c9a5ff);
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
* { box-sizing: border-box; }
body {
  display: grid; grid-template-columns: 220px minmax(0, 880px); gap: 48px; justify-content: center;
  margin: 0; padding: 0 24px; background: var(--page); color: var(--text);
  font: 14px/1.55 Inter, system-ui, -apple-system, "Segoe UI", sans-serif;
}
a { color: var(--accent); }
code { font: 0.92em var(--mono); overflow-wrap: anywhere; }
small { color: var(--soft); font-size: 12px; font-weight: 400; }
p, dd { color: var(--soft); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }

nav { position: sticky; top: 0; align-self: start; max-height: 100vh; padding: 40px 0; overflow-y: auto; }
nav a {
  display: flex; align-items: baseline; justify-content: space-between; gap: 6px;
  padding: 5px 10px; border-radius: 6px; color: var(--text); text-decoration: none;
}
nav a:hover, summary:hover { background: var(--hover); }
nav .home { margin-bottom: 14px; color: var(--accent); }

main { padding: 36px 0 96px; }
h1 { margin: 0; font-size: 26px; letter-spacing: -0.02em; }
h2 { margin: 44px 0 12px; font-size: 18px; scroll-margin-top: 24px; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 6px 14px; margin: 0 0 20px; }
dd { margin: 0; }

.card { overflow: hidden; border: 1px solid var(--line); border-radius: 10px; background: var(--surface); }
details + details { border-top: 1px solid var(--line); }
summary { display: flex; align-items: baseline; gap: 12px; padding: 10px 16px; cursor: pointer; list-style: none; }
summary::after {
  flex: none; width: 6px; height: 6px; border: solid var(--soft); border-width: 0 1.5px 1.5px 0;
  content: ""; rotate: -45deg;
}
[open] > summary::after { rotate: 45deg; }
details > div { padding: 0 16px 16px 80px; }
details p { margin: 6px 0; }
.what { display: grid; flex: 1; min-width: 0; }
.what > code { font-weight: 600; }
.what > span { color: var(--soft); }
.method { flex: none; width: 52px; color: var(--warn); font: 700 12px var(--mono); }
.GET { color: var(--accent); }
.POST { color: var(--good); }
.DELETE { color: var(--bad); }
.who { padding: 1px 9px; border: 1px solid var(--line); border-radius: 99px; font-size: 12px; white-space: nowrap; }
.public, .optional { color: var(--good); }
.member { color: var(--accent); }
.self, .own { color: var(--remote); }

table { width: 100%; margin-top: 14px; border-collapse: collapse; table-layout: fixed; font-size: 13px; }
caption { padding-bottom: 4px; font-weight: 600; text-align: left; }
tr { border-top: 1px solid var(--line); }
th, td { padding: 6px 12px 6px 0; font-weight: 400; text-align: left; vertical-align: baseline; }
td { color: var(--soft); }
td:last-child { width: 42%; }
em { color: var(--warn); font-size: 12px; font-style: normal; }

@media (max-width: 820px) {
  body { display: block; padding: 0 12px; }
  nav { position: static; display: flex; flex-wrap: wrap; max-height: none; padding: 16px 0 0; }
  nav .home { margin: 0; }
  summary .who { display: none; }
  details > div { padding-left: 16px; }
  th, td, td:last-child { display: block; width: auto; padding: 2px 0; }
}
`;
