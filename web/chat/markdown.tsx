import { memo, type ReactNode } from "react";
import { onDemand } from "../panel/on-demand.tsx";

function Plain({ text }: { text: string }): ReactNode {
  return <p className="verbatim">{text}</p>;
}

// After an upgrade, a page left open asks for a chunk that is gone; the text must still be readable.
const Rendered = onDemand(async () => (await import("./rendered-markdown.tsx")).RenderedMarkdown, Plain, Plain);

export const Markdown = memo(function Markdown({ text }: { text: string }): ReactNode {
  return (
    <div className="markdown">
      <Rendered text={text} />
    </div>
  );
});
