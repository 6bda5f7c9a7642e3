import { Search } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";

const TYPING_PAUSE_MS = 250;

export function SearchBox(props: { label: string; value: string; onValue(value: string): void }): ReactNode {
  const { label, value, onValue } = props;
  return (
    <div className="search-box">
      <Search className="search-icon" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        onChange={(event) => onValue(event.target.value)}
      />
    </div>
  );
}

/** `value` as of the last pause in typing. */
export function useSettled<T>(value: T): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
