/**
 * A page script that listens to React as its developer tools do. For each component that runs again, it adds to
 * `window.renders` the `data-id` of the card around it, or null. Watching the DOM would miss work that changes nothing.
 */
export const WATCH_RENDERS = `
  const PERFORMED_WORK = 1;
  window.renders = [];
  function visit(fiber, card) {
    const inCard = fiber.memoizedProps?.["data-id"] ?? card;
    if (fiber.flags & PERFORMED_WORK) renders.push(inCard);
    if (fiber.child === fiber.alternate?.child) return;
    for (let child = fiber.child; child; child = child.sibling) visit(child, inCard);
  }
  window.__REACT_DEVTOOLS_GLOBAL_HOOK__ = {
    supportsFiber: true,
    inject: () => 1,
    onCommitFiberRoot: (_, root) => visit(root.current, null),
  };
`;
