import { lazy, memo, type ReactNode, Suspense } from "react";

function Plain({ text }: { text: string }): ReactNode {
  return <p className="verbatim">{text}</p>;
}

// After an upgrade, a page left open asks for a chunk that is gone; the text must still be readable.
const Rendered = lazy(() => import("./rendered-markdown.tsx").catch(() => ({ default: Plain })));

export const Markdown = memo(function Markdown({ text }: { text: string }): ReactNode {
  return (
    <div className="markdown">
      <Suspense fallback={<Plain text={text} />}>
        <Rendered text={text} />
      </Suspense>
    </div>
  );
});
