import { memo, type ReactNode, useDeferredValue } from "react";
import ReactMarkdown, { type Components } from "react-markdown";
import remarkGfm from "remark-gfm";
import { Boundary } from "../design/boundary.tsx";

const PLUGINS = [remarkGfm];

/** A relative address would lead into this server's API with the user's session, so it stays text. */
function Link({ href = "", children }: { href?: string; children?: ReactNode }): ReactNode {
  if (!/^(https?:\/\/|mailto:)/i.test(href)) return children;
  return (
    <a href={href} title={href} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}

const COMPONENTS: Components = {
  a: Link,
  // Loading an image would tell its host whatever the agent put in the address.
  img: ({ src, alt }) => <Link href={String(src)}>{alt ? `Image: ${alt}` : "Image"}</Link>,
  input: ({ checked }) => (checked ? "☑" : "☐"),
  table: ({ children }) => (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <div className="markdown-table" tabIndex={0}>
      <table>{children}</table>
    </div>
  ),
};

export const Markdown = memo(function Markdown({ text }: { text: string }): ReactNode {
  const shown = useDeferredValue(text);
  return (
    <div className="markdown">
      <Boundary fallback={<p className="verbatim">{text}</p>}>
        <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS}>
          {shown}
        </ReactMarkdown>
      </Boundary>
    </div>
  );
});
