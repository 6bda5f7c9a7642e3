import { Network } from "lucide-react";
import type { ReactNode } from "react";
import { CHART_HREF, useView, viewHref } from "../state/route.ts";
import { VIEWS, type View } from "../views/views.ts";

type Stop = Pick<View, "label" | "icon" | "badge"> & { id: string | null };

const STOPS: Stop[] = [{ id: null, label: "Chart", icon: Network }, ...VIEWS];

export function Rail(): ReactNode {
  const current = useView();
  return (
    <nav className="rail" aria-label="Views">
      {STOPS.map(({ id, label, icon: Icon, badge: Badge }) => (
        <a key={label} href={id ? viewHref(id) : CHART_HREF} aria-current={id === current ? "page" : undefined}>
          {label}
          <span className="rail-icon">
            <Icon />
            <span className="rail-badge">{Badge && <Badge />}</span>
          </span>
        </a>
      ))}
    </nav>
  );
}
