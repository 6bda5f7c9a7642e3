import { useMutation } from "@tanstack/react-query";
import { Check } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "../design/button.tsx";
import { Form, placeRefusal } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import type { LiveDraft } from "./draft.ts";

interface BarProps {
  dirty: boolean;
  saving: { isPending: boolean; isSuccess: boolean; reset(): void };
  discard(): void;
  /** Without it, Save submits the form around it. */
  save?(): void;
}

/** Takes no room until there is something to save. */
export function SaveBar({ dirty, saving, discard, save }: BarProps): ReactNode {
  if (!dirty && !saving.isSuccess) return null;
  if (!dirty) {
    return (
      <p className="row end save-bar saved small" role="status">
        <Check />
        Saved
      </p>
    );
  }
  return (
    <div className="row save-bar">
      <span className="grow faint small">Unsaved changes</span>
      <Button
        onClick={() => {
          discard();
          saving.reset();
        }}
      >
        Discard
      </Button>
      <Button type={save ? "button" : "submit"} variant="primary" busy={saving.isPending} onClick={save}>
        Save
      </Button>
    </div>
  );
}

type Control<T> = <Name extends keyof T>(
  name: Name,
) => { value: T[Name]; onValue(value: T[Name]): void; error?: Error };

interface Props<T extends Record<string, string | boolean>> {
  draft: LiveDraft<T>;
  /** Resolves once the saved values have been read again. */
  save(changed: Partial<T>): Promise<unknown>;
  /** The words by which a refusal names each field. */
  named: { [Name in keyof T]?: RegExp };
  children(control: Control<T>): ReactNode;
}

export function DraftForm<T extends Record<string, string | boolean>>(props: Props<T>): ReactNode {
  const { draft, save, named, children } = props;
  const saving = useMutation({ mutationFn: save, onSuccess: (_, sent) => draft.settle(sent) });
  const refused = placeRefusal(draft.dirty ? saving.error : null, named as Record<string, RegExp>);
  return (
    <Form onSubmit={() => draft.dirty && saving.mutate(draft.changed)}>
      {children((name) => ({ ...draft.field(name), error: refused[String(name)] }))}
      <Failure error={refused.rest} />
      <SaveBar dirty={draft.dirty} saving={saving} discard={draft.discard} />
    </Form>
  );
}
