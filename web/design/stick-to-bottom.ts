import { type RefCallback, useCallback, useRef } from "react";

const NEAR_PX = 40;

/** Keeps a scrolling element at the end of its one child as that grows, unless the reader has scrolled up. */
export function useStickToBottom(): { scroller: RefCallback<HTMLElement>; stick(on: boolean): void } {
  const stuck = useRef(true);
  const scroller = useCallback((element: HTMLElement) => {
    let lastTop = 0;
    function onScroll(): void {
      const { scrollTop, scrollHeight, clientHeight } = element;
      if (scrollHeight - scrollTop - clientHeight < NEAR_PX) stuck.current = true;
      else if (scrollTop < lastTop) stuck.current = false;
      lastTop = scrollTop;
    }
    const observer = new ResizeObserver(() => {
      if (stuck.current) element.scrollTop = element.scrollHeight;
    });
    for (const watched of [element, ...element.children]) observer.observe(watched);
    element.addEventListener("scroll", onScroll);
    return () => {
      observer.disconnect();
      element.removeEventListener("scroll", onScroll);
    };
  }, []);
  return {
    scroller,
    stick(on) {
      stuck.current = on;
    },
  };
}
