import { type ReactNode, useId } from "react";

interface SwitchProps {
  label: string;
  /** Keeps the label for screen readers alone. */
  bare?: boolean;
  checked: boolean;
  disabled?: boolean;
  onValue(checked: boolean): void;
}

export function Switch({ label, bare, checked, disabled, onValue }: SwitchProps): ReactNode {
  return (
    <label className="row switch" title={bare ? label : undefined}>
      <input
        type="checkbox"
        role="switch"
        aria-checked={checked}
        checked={checked}
        disabled={disabled}
        onChange={(event) => onValue(event.target.checked)}
      />
      <span className={bare ? "unseen" : undefined}>{label}</span>
    </label>
  );
}

interface SegmentsProps<Value> {
  label: string;
  value: Value;
  options: readonly (readonly [value: Value, label: string])[];
  /** As wide as its labels, for a toolbar. */
  compact?: boolean;
  onValue(value: Value): void;
}

export function Segments<Value>({ label, value, options, compact, onValue }: SegmentsProps<Value>): ReactNode {
  const name = useId();
  return (
    <fieldset className={compact ? "segments compact" : "segments"} aria-label={label}>
      {options.map(([option, text]) => (
        <label key={text}>
          <input
            type="radio"
            name={name}
            className="unseen"
            checked={option === value}
            onChange={() => onValue(option)}
          />
          {text}
        </label>
      ))}
    </fieldset>
  );
}
