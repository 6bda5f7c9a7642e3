import { defaultKeymap, history, historyKeymap, indentWithTab } from "@codemirror/commands";
import { bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { highlightSelectionMatches, searchKeymap } from "@codemirror/search";
import { Annotation, EditorState, type Extension, StateEffect, Transaction } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { type ReactNode, useEffect, useEffectEvent, useLayoutEffect, useRef } from "react";
import { clearFault, type Fault, faults, showFault } from "./faults.ts";

export interface CodeProps {
  /** Names it to screen readers, and chooses the language. Give it as the `key` too. */
  name: string;
  /** With `\n` for line ends. */
  value: string;
  hint?: string;
  readOnly?: boolean;
  fault?: Fault;
  onValue(value: string): void;
  onSave(): void;
}

const LANGUAGES: [RegExp, () => Promise<Extension>][] = [
  [/\.ya?ml$/i, async () => (await import("@codemirror/lang-yaml")).yaml()],
  [/\.jsonc?$/i, async () => (await import("@codemirror/lang-json")).json()],
  [/\.(md|markdown)$/i, async () => (await import("@codemirror/lang-markdown")).markdownLanguage],
];

const fromOutside = Annotation.define<boolean>();

export function CodeMirror({ name, value, hint = "", readOnly = false, fault, onValue, onSave }: CodeProps): ReactNode {
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  const typed = useEffectEvent(onValue);
  const save = useEffectEvent(onSave);

  useLayoutEffect(() => {
    const editor = new EditorView({
      parent: parent.current ?? undefined,
      extensions: [
        lineNumbers(),
        history(),
        highlightSpecialChars(),
        highlightSelectionMatches(),
        bracketMatching(),
        syntaxHighlighting(classHighlighter),
        placeholder(hint),
        faults,
        EditorView.lineWrapping,
        EditorState.readOnly.of(readOnly),
        EditorView.contentAttributes.of({ "aria-label": name, tabindex: "0" }),
        keymap.of([
          {
            key: "Mod-s",
            run() {
              save();
              return true;
            },
          },
          ...defaultKeymap,
          ...historyKeymap,
          ...searchKeymap,
          indentWithTab,
        ]),
        EditorView.updateListener.of(({ docChanged, state, transactions }) => {
          if (docChanged && !transactions.some((made) => made.annotation(fromOutside))) typed(state.doc.toString());
        }),
      ],
    });
    view.current = editor;
    LANGUAGES.find(([ending]) => ending.test(name))?.[1]().then(
      (language) => editor.dispatch({ effects: StateEffect.appendConfig.of(language) }),
      // It works without colours.
      () => {},
    );
    return () => editor.destroy();
  }, [name, hint, readOnly]);

  // At every drawing, so that it also fills an editor that was made anew.
  useLayoutEffect(() => {
    const doc = view.current?.state.doc;
    if (!doc || doc.toString() === value) return;
    view.current?.dispatch({
      changes: { from: 0, to: doc.length, insert: value },
      // Undo brings back text that was discarded, but never an empty editor.
      annotations: [fromOutside.of(true), Transaction.addToHistory.of(doc.length > 0)],
    });
  });

  const { line, cause } = fault ?? {};
  useEffect(() => {
    if (!view.current) return;
    if (line && cause) showFault(view.current, { line, cause });
    else clearFault(view.current);
  }, [line, cause]);

  return <div ref={parent} className="editor" />;
}
