// Whatever sticks out of its box sideways, and any two controls or passages that overlap.
() => {
  const all = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const name = (element) => `${element.tagName}.${element.className} ${element.textContent.slice(0, 30)}`;

  const boxes = all("body, aside, main, .card, .scroller:not(pre), button, .notice");
  const faults = boxes.filter((box) => box.scrollWidth > box.clientWidth + 1).map(name);

  function visiblePart(element) {
    let { left, right, top, bottom } = element.getBoundingClientRect();
    for (let box = element.parentElement; box; box = box.parentElement) {
      if (getComputedStyle(box).overflowY === "visible") continue;
      const clip = box.getBoundingClientRect();
      [top, bottom] = [Math.max(top, clip.top), Math.min(bottom, clip.bottom)];
    }
    return { left, right, top, bottom, element };
  }

  const parts = all("button, summary, select, input:not(.unseen), label[for], p, h2, h3, table, .chart").map(visiblePart);
  for (const [index, a] of parts.entries()) {
    for (const b of parts.slice(index + 1)) {
      const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
      const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
      if (across > 2 && down > 2 && !a.element.contains(b.element)) {
        faults.push(`${name(a.element)} over ${name(b.element)}`);
      }
    }
  }
  return faults;
}
