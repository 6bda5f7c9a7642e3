import { type ComponentProps, type ReactNode, useId } from "react";

interface Labelled {
  label: string;
  hint?: ReactNode;
}

type Control = (attributes: { id: string; "aria-describedby"?: string }) => ReactNode;

export function Field({ label, hint, children }: Labelled & { children: Control }): ReactNode {
  const id = useId();
  const hintId = hint ? `${id}-hint` : undefined;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, "aria-describedby": hintId })}
      {hint && (
        <p id={hintId} className="faint small">
          {hint}
        </p>
      )}
    </div>
  );
}

type TextProps = Labelled & ComponentProps<"input"> & { onValue(value: string): void };

export function TextField({ label, hint, onValue, ...rest }: TextProps): ReactNode {
  return (
    <Field label={label} hint={hint}>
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

type SelectProps = Labelled & {
  value: string;
  options: [value: string, label: string][];
  onValue(value: string): void;
};

export function SelectField({ label, hint, value, options, onValue }: SelectProps): ReactNode {
  return (
    <Field label={label} hint={hint}>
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
