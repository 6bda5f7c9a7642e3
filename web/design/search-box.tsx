import { Search } from "lucide-react";
import type { ReactNode } from "react";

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
