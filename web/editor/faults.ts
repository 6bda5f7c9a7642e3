import { StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, WidgetType } from "@codemirror/view";

export interface Fault {
  line: number;
  cause: string;
}

class Cause extends WidgetType {
  constructor(readonly text: string) {
    super();
  }

  toDOM(): HTMLElement {
    return Object.assign(document.createElement("div"), { className: "fault-cause", textContent: this.text });
  }
}

const replace = StateEffect.define<DecorationSet>();

/** Marks a line, with the cause below it, and moves with that line as the text is edited. */
export const faults = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (marks, { effects, changes }) => effects.find((effect) => effect.is(replace))?.value ?? marks.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

export function showFault(view: EditorView, { line, cause }: Fault): void {
  const { doc } = view.state;
  const { from, to } = doc.line(Math.min(line, doc.lines));
  const marks = Decoration.set([
    Decoration.line({ class: "fault-line" }).range(from),
    Decoration.widget({ widget: new Cause(cause), block: true, side: 1 }).range(to),
  ]);
  view.dispatch({ effects: [replace.of(marks), EditorView.scrollIntoView(from, { yMargin: 80 })] });
}

export function clearFault(view: EditorView): void {
  view.dispatch({ effects: replace.of(Decoration.none) });
}
