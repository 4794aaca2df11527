// Names in the narrow blocks of the timeline. A name is shown whole, across or upright, or not at all.
"use strict";

const captions = (() => {
  const ruler = element("canvas").getContext("2d");
  const typeface = getComputedStyle(document.body).fontFamily;
  const [LOWEST, TALLEST, MARGIN] = [46, 132, 12]; // pixels: the height of the blocks, and the room around their text

  function widthOf(text, size, bold = false) {
    ruler.font = `${bold ? "bold " : ""}${size}px ${typeface}`;
    return ruler.measureText(text).width;
  }

  /** The length of each line when `text` is broken at spaces and hyphens to be no longer than `room`. */
  function lineLengths(text, measure, room) {
    const lines = [];
    for (const word of text.match(/[^\s-]*[\s-]*/g).filter(Boolean)) {
      if (lines.length && measure((lines.at(-1) + word).trim()) <= room) lines.push(lines.pop() + word);
      else lines.push(word);
    }
    return lines.map((line) => measure(line.trim()));
  }

  /** Set `node` across at the largest of `sizes` that fits, or else upright. Returns its height: 0 if it is hidden. */
  function fit(node, sizes, width, height) {
    const ways = [...sizes.map((size) => [size, false]), ...[12, 11, 10, 9].map((size) => [size, true])];
    for (const [size, upright] of node.textContent ? ways : []) {
      const [room, depth] = upright ? [height - 3, width - 1] : [width - 3, height];
      const lengths = lineLengths(node.textContent, (text) => widthOf(text, size, node.matches("b")), room);
      const [longest, thickness] = [Math.max(...lengths), lengths.length * size * (upright ? 1 : 1.2)];
      if (longest > room || thickness > depth) continue;
      node.hidden = false;
      node.classList.toggle("upright", upright);
      Object.assign(node.style, { fontSize: `${size}px`, inlineSize: `${longest + 1}px` });
      return upright ? longest + 4 : thickness;
    }
    node.hidden = true;
    return 0;
  }

  /** Fit the label and the function of each block, whose `widths` are in pixels. Returns the height that they need. */
  function fitBlocks(blocks, widths, height = TALLEST) {
    const needs = [...blocks].map((block, n) => {
      const label = (room) => fit($("b", block), [14, 12, 10, 9], widths[n], height - MARGIN - room);
      const purpose = (room) => fit($("small", block), [12, 11], widths[n], height - MARGIN - room);
      const both = (first, second) => {
        const taken = first(0);
        return taken + second(taken);
      };
      const need = both(label, purpose);
      if (!$("small", block).hidden || !$("small", block).textContent) return need;
      const squeezed = both(purpose, label); // a long label may leave room for the function if it wraps
      return $("b", block).hidden ? both(label, purpose) : squeezed;
    });
    return Math.max(LOWEST, Math.ceil(Math.max(...needs)) + MARGIN);
  }

  /** The first of `texts` that fits a `width` at this `size`, or none. */
  const fitting = (texts, size, width) => texts.find((text) => Math.max(widthOf(text, size), size) + 2 <= width) ?? "";

  return { fitBlocks, fitting };
})();
