import { type UseMutationResult, useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Button } from "./button.tsx";
import { CancelButton, closeDialog, Dialog, useEdits } from "./dialog.tsx";
import { Form, placeRefusal } from "./field.tsx";
import { Failure } from "./notice.tsx";

type Values = Record<string, string>;

export interface Draft<Fields extends Values> {
  values: Fields;
  dirty: boolean;
  saving: UseMutationResult<unknown, Error, void>;
  /** A refusal that names no field. */
  failure: Error | undefined;
  /** The props of one field's control. */
  bind(name: keyof Fields & string): { value: string; error: Error | undefined; onValue(value: string): void };
}

interface DraftOptions<Fields extends Values> {
  initial: Fields;
  /** The words by which a refusal names each field. */
  named?: { [Name in keyof Fields]?: RegExp | string };
  save(values: Fields): Promise<unknown>;
}

/** What is typed into a form, with its saving. A refusal keeps the values. */
export function useDraft<Fields extends Values>(options: DraftOptions<Fields>): Draft<Fields> {
  const [initial] = useState(options.initial);
  const [values, setValues] = useState(initial);
  const saving = useMutation({ mutationFn: () => options.save(values) });
  const refusals = placeRefusal(saving.error, (options.named ?? {}) as Record<string, RegExp | string>);
  return {
    values,
    dirty: Object.keys(values).some((name) => values[name] !== initial[name]),
    saving,
    failure: refusals.rest,
    bind: (name) => ({
      value: values[name] ?? "",
      error: refusals[name],
      onValue(value) {
        setValues((before) => ({ ...before, [name]: value }));
        if (refusals[name]) saving.reset();
      },
    }),
  };
}

interface Props<Fields extends Values> {
  title: string;
  /** The verb on the button. */
  action: string;
  draft: Draft<Fields>;
  /** Closes the dialog unless given. It is not called once the user has left the dialog. */
  onSaved?(): void;
  children: ReactNode;
}

function Footer<Fields extends Values>({ action, draft }: Pick<Props<Fields>, "action" | "draft">): ReactNode {
  useEdits(draft.dirty);
  return (
    <div className="dialog-foot stack tight">
      <Failure error={draft.failure} />
      <div className="row end">
        <CancelButton />
        <Button type="submit" variant="primary" busy={draft.saving.isPending}>
          {action}
        </Button>
      </div>
    </div>
  );
}

export function FormDialog<Fields extends Values>(props: Props<Fields>): ReactNode {
  const { title, action, draft, onSaved = closeDialog, children } = props;
  return (
    <Dialog title={title}>
      <Form onSubmit={() => draft.saving.mutate(undefined, { onSuccess: onSaved })}>
        {children}
        <Footer action={action} draft={draft} />
      </Form>
    </Dialog>
  );
}
