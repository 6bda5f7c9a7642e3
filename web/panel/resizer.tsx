import type { KeyboardEvent, PointerEvent, ReactNode } from "react";

const NARROWEST = 400;
const LEFT_FOR_THE_CHART = 240;
const STEPS: Record<string, number> = { ArrowLeft: 40, ArrowRight: -40, Home: -Infinity, End: Infinity };

const widest = (): number => Math.max(NARROWEST, innerWidth - LEFT_FOR_THE_CHART);
const within = (width: number): number => Math.round(Math.min(widest(), Math.max(NARROWEST, width)));

/** Wide enough for the tabs' names, where the window can spare that. */
export function usualWidth(): number {
  return innerWidth < 1280 ? NARROWEST : 580;
}

/** The panel's left edge. A double click gives null, for the usual width. */
export function Resizer({ width, onWidth }: { width: number; onWidth(width: number | null): void }): ReactNode {
  function onPointerDown(event: PointerEvent): void {
    event.preventDefault();
    event.currentTarget.setPointerCapture(event.pointerId);
  }

  function onPointerMove({ currentTarget, pointerId, clientX }: PointerEvent): void {
    if (currentTarget.hasPointerCapture(pointerId)) onWidth(within(innerWidth - clientX));
  }

  function onKeyDown({ key }: KeyboardEvent): void {
    if (STEPS[key]) onWidth(within(within(width) + STEPS[key]));
  }

  return (
    <hr
      className="panel-resizer"
      tabIndex={0}
      aria-label="Width of the panel"
      aria-orientation="vertical"
      aria-valuemin={NARROWEST}
      aria-valuemax={widest()}
      aria-valuenow={within(width)}
      onPointerDown={onPointerDown}
      onPointerMove={onPointerMove}
      onKeyDown={onKeyDown}
      onDoubleClick={() => onWidth(null)}
    />
  );
}
