import type { Link, List, Nodes, Table } from "mdast";
import { fromMarkdown } from "mdast-util-from-markdown";
import { gfmFromMarkdown } from "mdast-util-gfm";
import { gfm } from "micromark-extension-gfm";
import { sectionsOf } from "./sections.ts";

/** A longer address is written out, since no message could hold a link to it. */
const MAX_URL = 800;
const MAX_COLUMN = 40;

export type Mark =
  | { type: "bold" | "italic" | "strike" | "quote" | "code" | "url" }
  | { type: "block"; language: string }
  | { type: "link"; url: string };

/** Text under its marks, outermost first. Neighbours that share a mark's object share one span. */
export interface Run {
  text: string;
  marks: Mark[];
}

/** Markdown flattened to what chat apps can show, so that it can be cut anywhere. No mark lies within its own type. */
export function runsOf(markdown: string): Run[] {
  return sectionsOf(markdown).flatMap((section, at) => [
    ...run(at > 0 ? "\n\n" : "", []),
    ...(section.plain ? run(section.text, []) : parse(section.text)),
  ]);
}

function parse(source: string): Run[] {
  const written = ({ position }: Nodes): string => source.slice(position?.start.offset, position?.end.offset);

  function each(nodes: Nodes[], marks: Mark[], indent: string, between = ""): Run[] {
    return nodes.flatMap((node, at) => {
      const gap = node.type === "code" ? between.replace(/ +$/, "") : between;
      return [...run(at > 0 ? gap : "", marks), ...walk(node, marks, indent)];
    });
  }

  function list({ children, ordered, start }: List, marks: Mark[], indent: string): Run[] {
    return children.flatMap((item, at) => {
      const box = typeof item.checked === "boolean" ? (item.checked ? "☑ " : "☐ ") : "";
      const bullet = ordered ? `${(start ?? 1) + at}. ${box}` : box || "• ";
      const lead = (at > 0 ? `\n${indent}` : "") + bullet + (item.children[0]?.type === "code" ? "\n" : "");
      return [...run(lead, marks), ...each(item.children, marks, `${indent}   `, `\n${indent}   `)];
    });
  }

  function link(node: Link, marks: Mark[], indent: string): Run[] {
    const isWeb = /^https?:\/\/\S+$/i.test(node.url);
    if (!node.position || !written(node).startsWith("[")) {
      // `Name <a@example.com>` keeps its brackets.
      const text = isWeb || !node.position ? plain(node) : written(node);
      return run(text, isWeb ? [...marks, { type: "url" }] : marks);
    }
    if (isWeb && node.url.length <= MAX_URL && plain(node).trim() !== "") {
      return each(node.children, under(marks, { type: "link", url: node.url }), indent);
    }
    return [...each(node.children, marks, indent), ...run(node.url === plain(node) ? "" : ` (${node.url})`, marks)];
  }

  /** `__init__` and `2*3*4` are seldom meant as emphasis, and would lose characters. */
  function isLiteral(node: Nodes): boolean {
    const { start, end } = node.position ?? {};
    const around = (source[(start?.offset ?? 0) - 1] ?? "") + (source[end?.offset ?? 0] ?? "");
    return /^__[a-z_]+__$/.test(written(node)) || (node.type === "emphasis" && /^[a-z\d]{2}$/i.test(around));
  }

  function walk(node: Nodes, marks: Mark[], indent: string): Run[] {
    switch (node.type) {
      case "root":
        return each(node.children, marks, indent, "\n\n");
      case "paragraph":
        return each(node.children, marks, indent);
      case "heading":
        return each(node.children, under(marks, { type: "bold" }), indent);
      case "strong":
      case "emphasis":
        if (isLiteral(node)) return run(written(node), marks);
        return each(node.children, under(marks, { type: node.type === "strong" ? "bold" : "italic" }), indent);
      case "delete":
        return each(node.children, under(marks, { type: "strike" }), indent);
      case "blockquote":
        return each(node.children, under(marks, { type: "quote" }), "", "\n\n");
      case "list":
        return list(node, marks, indent);
      case "link":
        return link(node, marks, indent);
      case "image":
        return run(`${node.alt || "Image"}: ${node.url}`, marks);
      case "code":
        return run(node.value, [
          ...marks,
          { type: "block", language: /^[\w+#-]{1,20}$/.exec(node.lang ?? "")?.[0] ?? "" },
        ]);
      case "table":
        return run(grid(node), [...marks, { type: "block", language: "" }]);
      case "inlineCode":
        return run(node.value, [...marks, { type: "code" }]);
      case "text":
      case "html":
        return run(node.value, marks);
      case "break":
        return run("\n", marks);
      case "thematicBreak":
        return run("———", marks);
      default:
        return run(written(node), marks);
    }
  }

  return walk(
    fromMarkdown(source, { extensions: [gfm({ singleTilde: false })], mdastExtensions: [gfmFromMarkdown()] }),
    [],
    "",
  );
}

function run(text: string, marks: Mark[]): Run[] {
  return text === "" ? [] : [{ text, marks }];
}

function under(marks: Mark[], mark: Mark): Mark[] {
  return marks.some(({ type }) => type === mark.type) ? marks : [...marks, mark];
}

function plain(node: Nodes): string {
  if ("value" in node) return node.value;
  return "children" in node ? node.children.map(plain).join("") : "";
}

function cellText(node: Nodes): string {
  if (node.type === "image") return node.url;
  if (node.type === "link") return node.url.endsWith(plain(node)) ? plain(node) : `${plain(node)} (${node.url})`;
  return "children" in node ? node.children.map(cellText).join("") : plain(node);
}

function grid(table: Table): string {
  const rows = table.children.map((row) => row.children.map(cellText));
  const widths: number[] = [];
  for (const row of rows) {
    for (const [at, cell] of row.entries()) {
      widths[at] = Math.min(MAX_COLUMN, Math.max(widths[at] ?? 0, Bun.stringWidth(cell)));
    }
  }
  const padded = (cell: string, at: number): string =>
    cell + " ".repeat(Math.max(0, (widths[at] ?? 0) - Bun.stringWidth(cell)));
  const lines = rows.map((row) => row.map(padded).join(" | ").trimEnd());
  return lines.toSpliced(1, 0, widths.map((width) => "-".repeat(width)).join("-|-")).join("\n");
}
