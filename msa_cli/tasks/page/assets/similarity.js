// The autosimilarity: its blocks, the playhead, and a pair of bars to compare by ear.
"use strict";

(() => {
  const matrix = $("#similarity");
  if (!matrix) return;
  const [cursor, caption, hint] = [$(".cursor", matrix), $("#pair"), $("#pair").textContent];
  const edges = DATA.edges;
  const nearestBar = (time) => clamp(edges.findLastIndex((edge) => edge <= time + NEAR), 0, edges.length - 2);
  const buttons = [$("#play-column"), $("#play-row")];
  let pair = null; // [column, row], under the cursor
  let picked = null; // the pair that was last clicked, which stays when the pointer leaves
  let heard = null; // which of its two bars was played last

  function draw() {
    const make = () => element("div");
    for (const [selector, ...placers] of [[".across", placeAcross], [".down", placeDown], [".outlines", placeAcross, placeDown]]) {
      fill($(selector), form.sections, make, (node, section) => {
        colours.paint(node, section);
        for (const place of placers) place(node, section.start, section.end);
      });
    }
  }

  function choose(chosen) {
    pair = chosen;
    cursor.hidden = !pair;
    if (!pair) return void (caption.textContent = hint);
    placeAcross(cursor, edges[pair[0]], edges[pair[0] + 1]);
    placeDown(cursor, edges[pair[1]], edges[pair[1] + 1]);
    const [column, row] = pair.map((bar) => {
      const time = (edges[bar] + edges[bar + 1]) / 2;
      const number = form.barAt(time) + 1;
      return `${number ? `bar ${number} ` : ""}at ${clock(edges[bar])} (${title(form.sections[form.indexAt(time)])})`;
    });
    const text = `Column: ${column}. Row: ${row}.`;
    if (caption.textContent !== text) caption.textContent = text; // or a screen reader would say it again
  }

  function pairAt(event) {
    const box = matrix.getBoundingClientRect();
    const places = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    return places.map((place) => nearestBar(place * DURATION));
  }

  function playAxis(axis) {
    heard = axis;
    player.playFrom(edges[picked[axis]]);
  }

  /** Play the column's bar; the same pair again, or Shift, plays the row's. */
  function play(event) {
    const row = event.shiftKey || (heard === 0 && String(picked) === String(pair));
    picked = pair;
    for (const button of buttons) button.disabled = false;
    playAxis(row ? 1 : 0);
  }

  matrix.addEventListener("pointermove", (event) => event.pointerType === "touch" || choose(pairAt(event)));
  matrix.addEventListener("pointerleave", () => choose(picked));
  matrix.addEventListener("blur", () => choose(picked));
  matrix.addEventListener("click", (event) => {
    choose(pairAt(event));
    play(event);
  });
  buttons.forEach((button, axis) => {
    button.disabled = true; // Firefox keeps the state through a reload
    button.addEventListener("click", () => playAxis(axis));
  });
  matrix.addEventListener("keydown", (event) => {
    const moves = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1], Enter: [0, 0] };
    if (isForBrowser(event) || !Object.hasOwn(moves, event.key)) return;
    const from = pair ?? [nearestBar(player.time), nearestBar(player.time)];
    choose(from.map((bar, axis) => clamp(bar + moves[event.key][axis], 0, edges.length - 2)));
    if (event.key === "Enter") play(event);
    event.preventDefault();
  });

  form.addEventListener("change", draw);
  draw();
  whenChanged(() => player.time, (time) => $(".cross").style.setProperty("--at", percent(time)));
})();
