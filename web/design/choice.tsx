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

interface FilterProps {
  label: string;
  value: string;
  options: (readonly [value: string, label: string])[];
  onValue(value: string): void;
}

/** A select for a toolbar, whose options say what it is for. */
export function Filter({ label, value, options, onValue }: FilterProps): ReactNode {
  return (
    <select className="filter" aria-label={label} value={value} onChange={(event) => onValue(event.target.value)}>
      {options.map(([option, text]) => (
        <option key={option} value={option}>
          {text}
        </option>
      ))}
    </select>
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
