import { type ComponentProps, type ReactNode, useEffect, useId } from "react";
import { Reason } from "./notice.tsx";

interface Labelled {
  label: string;
  hint?: ReactNode;
  /** A refusal of this field's value, shown in place of the hint. */
  error?: Error | null;
}

type Control = (attributes: { id: string; "aria-describedby"?: string; "aria-invalid"?: true }) => ReactNode;

export function Field({ label, hint, error, children }: Labelled & { children: Control }): ReactNode {
  const id = useId();
  // In a long form the refused field may be out of sight.
  useEffect(() => {
    if (error) document.getElementById(id)?.focus();
  }, [error, id]);
  const noteId = hint || error ? `${id}-note` : undefined;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, "aria-describedby": noteId, "aria-invalid": error ? true : undefined })}
      {error ? (
        <p id={noteId} className="refusal small" role="alert">
          <Reason text={error.message} />
        </p>
      ) : (
        hint && (
          <p id={noteId} className="faint small">
            {hint}
          </p>
        )
      )}
    </div>
  );
}

/**
 * Gives a refusal to the field that it names first. `fields` maps each field to the words by which the server names
 * it; a refusal that names none comes back as `rest`, for a `Failure` at the form's foot.
 */
export function placeRefusal<Name extends string>(
  error: Error | null,
  fields: Record<Name, RegExp | string>,
): Partial<Record<Name | "rest", Error>> {
  if (!error) return {};
  const [first] = Object.entries<RegExp | string>(fields)
    .map(([name, words]) => ({
      name,
      at: typeof words === "string" ? error.message.indexOf(words) : error.message.search(words),
    }))
    .filter(({ at }) => at >= 0)
    .sort((a, b) => a.at - b.at);
  return { [first?.name ?? "rest"]: error } as Partial<Record<Name | "rest", Error>>;
}

type Typed = Labelled & { onValue(value: string): void };

export function TextField({ label, hint, error, onValue, ...rest }: Typed & ComponentProps<"input">): ReactNode {
  return (
    <Field label={label} hint={hint} error={error}>
      {(attributes) => (
        <input
          autoComplete="off"
          spellCheck={false}
          onChange={(event) => onValue(event.target.value)}
          {...attributes}
          {...rest}
        />
      )}
    </Field>
  );
}

export function TextArea({ label, hint, error, onValue, ...rest }: Typed & ComponentProps<"textarea">): ReactNode {
  return (
    <Field label={label} hint={hint} error={error}>
      {(attributes) => (
        <textarea rows={4} onChange={(event) => onValue(event.target.value)} {...attributes} {...rest} />
      )}
    </Field>
  );
}

type SelectProps = Labelled & {
  value: string;
  options: [value: string, label: string][];
  onValue(value: string): void;
};

export function SelectField({ label, hint, error, value, options, onValue }: SelectProps): ReactNode {
  return (
    <Field label={label} hint={hint} error={error}>
      {(attributes) => (
        <select value={value} onChange={(event) => onValue(event.target.value)} {...attributes}>
          {options.map(([option, text]) => (
            <option key={option} value={option}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function Form({ onSubmit, children }: { onSubmit(): void; children: ReactNode }): ReactNode {
  return (
    <form
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit();
      }}
    >
      {children}
    </form>
  );
}
