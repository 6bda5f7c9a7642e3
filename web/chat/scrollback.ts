import { type RefObject, type UIEvent, useLayoutEffect, useRef } from "react";

const NEAR_THE_TOP_PX = 600;

interface Scrollback {
  /** For the scrolling element's one child. */
  entries: RefObject<HTMLDivElement | null>;
  onScroll(event: UIEvent): void;
}

/**
 * Calls `onNearTop` as the reader scrolls up, and holds what they read in place when entries are added above it.
 * `head` must change whenever the top of the list does.
 */
export function useScrollback(head: string, onNearTop: () => void): Scrollback {
  const entries = useRef<HTMLDivElement>(null);
  const anchor = useRef<{ element: HTMLElement; top: number }>(null);
  const lastTop = useRef(0);

  // By hand, since Safari has no scroll anchoring, and the others none at the very top.
  useLayoutEffect(() => {
    const scroller = entries.current?.parentElement;
    if (scroller && anchor.current?.element.isConnected) {
      const moved = anchor.current.element.offsetTop - anchor.current.top;
      if (moved !== 0) scroller.scrollTop += moved;
    }
    const element = entries.current?.querySelector<HTMLElement>(":scope > .stack");
    anchor.current = element ? { element, top: element.offsetTop } : null;
  }, [head]);

  return {
    entries,
    onScroll({ currentTarget: { scrollTop } }) {
      if (scrollTop < lastTop.current && scrollTop < NEAR_THE_TOP_PX) onNearTop();
      lastTop.current = scrollTop;
    },
  };
}
