class Html {
  constructor(readonly markup: string) {}
}

export type { Html };

type Content = Html | string | number | false | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join("");
  return content === false || content === undefined ? "" : Bun.escapeHTML(content);
}

/** Escapes everything put into it, but for what it made itself. */
export function html(markup: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(markup.map((piece, at) => piece + render(contents[at])).join(""));
}

/** Text in which backticks mark code. */
export function prose(text = ""): Html {
  return html`${text.split("`").map((piece, at) => (at % 2 ? html`<code>${piece}</code>` : piece))}`;
}
