/**
 * Runs in the page, so it names nothing outside itself. Lists what a reader would find broken: a box that scrolls
 * sideways, and a control that is cut off or lies on another. Editors, code, tables and the chart's plane may scroll.
 */
export function layoutFaults() {
  const MAY_SCROLL = ".cm-editor, .xterm, .react-flow, pre, table, input, textarea, select, [role=tablist], nav";
  const CONTROLS = "button, a[href], input, select, textarea, summary, [role=menuitem], [role=option]";
  const SLACK = 1.5;
  const top = [...document.querySelectorAll("dialog[open], [role=menu]")].at(-1) ?? document.body;
  const shown = (element) => element.checkVisibility({ visibilityProperty: true }) && element.clientWidth > 1;
  const named = (element) =>
    `<${element.localName} class="${element.className}"> ${(element.ariaLabel ?? element.textContent).slice(0, 40)}`;
  const scrolls = (overflow) => overflow === "auto" || overflow === "scroll";

  function isCut(control) {
    const { left, right } = control.getBoundingClientRect();
    for (let box = control.parentElement; box; box = box.parentElement) {
      const { overflowX, textOverflow, position } = getComputedStyle(box);
      if (box.matches(MAY_SCROLL) || textOverflow === "ellipsis") return false;
      const edges = box.getBoundingClientRect();
      if (overflowX !== "visible" && (left < edges.left - SLACK || right > edges.right + SLACK)) return true;
      if (position === "fixed") break;
    }
    return left < -SLACK || right > document.documentElement.clientWidth + SLACK;
  }

  function overlap(one, other) {
    const [a, b] = [one.getBoundingClientRect(), other.getBoundingClientRect()];
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
    return across > SLACK && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > SLACK;
  }

  const faults = [];
  for (const box of [document.documentElement, top, ...top.querySelectorAll("*")]) {
    if (box.scrollWidth <= box.clientWidth + SLACK || !shown(box) || box.closest(MAY_SCROLL)) continue;
    if (box === document.documentElement || scrolls(getComputedStyle(box).overflowX)) {
      faults.push(`scrolls sideways: ${named(box)}`);
    }
  }
  for (const control of [...top.querySelectorAll(CONTROLS)].filter(shown)) {
    if (control.closest(".react-flow__viewport")) continue;
    if (isCut(control)) faults.push(`cut off: ${named(control)}`);
    const next = control.nextElementSibling;
    if (control.matches(".button") && next?.matches(".button") && overlap(control, next)) {
      faults.push(`overlaps its neighbour: ${named(control)}`);
    }
  }
  return faults;
}
