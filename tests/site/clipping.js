// The start of every table, line of code or equation that a reader would have to scroll sideways.
() => {
  const folds = document.querySelectorAll("article details:not([open])");
  folds.forEach(fold => { fold.open = true; });
  const scrolls = node => node.scrollWidth > node.clientWidth + 2
    && getComputedStyle(node).overflowX !== "visible";
  const forReaders = node => !node.closest(
    ".slider-chart, mjx-assistive-mml, .tag_hide-input .cell_input, .tag_hide-input details.hide"
  );
  const clipped = [...document.querySelectorAll("article.bd-article :is(div, pre, table, mjx-container)")]
    .filter(node => scrolls(node) && forReaders(node))
    .map(node => `${node.scrollWidth} > ${node.clientWidth}: ${node.textContent.trim().slice(0, 80)}`);
  folds.forEach(fold => { fold.open = false; });
  return clipped;
}
