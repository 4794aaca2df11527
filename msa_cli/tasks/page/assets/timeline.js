// The timeline: tracks, sections, chords, waveform, voice, phrases, ruler, and zoom.
"use strict";

const timeline = (() => {
  const [scroller, track, wave] = [$("#scroller"), $("#track"), $("#wave")];
  const MOST_PIXELS_A_SECOND = 120;
  let zoom = 1;
  let view = { width: 0, start: 0, end: DURATION }; // as it was last drawn: pixels, and seconds
  let held = false; // while a boundary is dragged, the timeline neither scrolls nor changes its height

  const scale = () => track.clientWidth / DURATION;
  const timeOf = (event) => (event.clientX - track.getBoundingClientRect().left) / scale();
  const pixels = ({ start, end }) => (end - start) * scale();
  const canZoomIn = () => scale() * 2 <= MOST_PIXELS_A_SECOND;

  function makeBlock(n) {
    const block = element("button", "block", element("b"), element("small"));
    block.addEventListener("click", () => player.playSection(n));
    return block;
  }

  /** Fill a lane with a button for each of `spans`. `names` gives a span's names, from the fullest to the shortest. */
  function drawLane(lane, className, spans, names, size = 11) {
    const make = () => Object.assign(element("button", className), { tabIndex: className === "song" ? 0 : -1 });
    fill(lane, spans, make, (button, span, n) => {
      const [full, ...shown] = names(span, n);
      placeAcross(button, span.start, span.end);
      button.textContent = captions.fitting(shown, size, pixels(span));
      button.title = `${full}, ${clock(span.start)} to ${clock(span.end)}`;
      button.onclick = () => player.playFrom(span.start);
    });
  }

  function drawSections() {
    const blocks = $("#blocks");
    fill(blocks, form.sections, makeBlock, (block, section, n) => {
      placeAcross(block, section.start, section.end);
      colours.paint(block, section);
      block.dataset.section = n;
      $("b", block).textContent = section.label === "silence" && pixels(section) < 64 ? "" : section.label;
      $("small", block).textContent = section.function === section.label ? "" : section.function;
      block.title = `${title(section)}, ${clock(section.start)} to ${clock(section.end)}`;
      block.setAttribute("aria-label", `Play ${block.title}`);
    });
    const height = captions.fitBlocks(blocks.children, form.sections.map(pixels), held ? blocks.clientHeight : undefined);
    if (!held) track.style.setProperty("--blocks", `${height}px`);

    const phrases = form.phrases.filter(({ label }) => label !== "silence");
    drawLane($("#phrases"), "phrase", phrases, ({ label }) => [`Phrase ${label}`, label]);
    drawLane($("#songs"), "song", form.grid.tracks ?? [], ({ tempo }, n) => {
      const bpm = tempo ? ` · ${Math.round(tempo)} BPM` : "";
      return [`Track ${n + 1}${bpm}`, `Track ${n + 1}${bpm}`, `${n + 1}${bpm}`, `${n + 1}`];
    });
    drawChords();
    drawWave();
  }

  /** While chords have no room for their names, a button under the lane zooms in. */
  function drawChords() {
    const lane = $("#chords");
    if (!lane) return;
    drawLane(lane, "chord", form.chords, ({ symbol }) => [symbol, symbol], 14);
    $("#read-chords").hidden = chordsFit() || !canZoomIn();
  }

  function chordsFit() {
    const named = form.chords.filter((span) => captions.fitting([span.symbol], 14, pixels(span)));
    return named.length >= 0.95 * form.chords.length;
  }

  function drawWave() {
    const width = scroller.clientWidth;
    if (width !== view.width) return; // `resize` is about to draw, and needs the view from before
    view = { width, start: scroller.scrollLeft / scale(), end: (scroller.scrollLeft + width) / scale() };
    drawWaveform($("canvas", wave), width, wave.clientHeight, view.start, view.end);
  }

  function drawAll() {
    if (!track.clientWidth) return; // in a hidden frame
    const step = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800].find((seconds) => seconds * scale() >= 60) ?? 3600;
    const marks = Array.from({ length: Math.ceil((DURATION - 32 / scale()) / step) }, (_, n) => n * step);
    fill($("#ruler"), marks, () => element("span"), (mark, time) => {
      mark.style.left = percent(time);
      mark.textContent = clock(time);
    });
    enable($("#zoom-in"), canZoomIn());
    enable($("#zoom-out"), zoom > 1);
    drawSections();
  }

  const inView = (time) => time >= view.start - NEAR && time <= view.end + NEAR;
  const centreOn = (time) => scrollTo(time * scale() - scroller.clientWidth / 2);

  /** The scroll event comes a frame later, and the phone may be turned before it, so the view is noted now. */
  function scrollTo(left) {
    scroller.scrollLeft = left;
    drawWave();
  }

  /** Zoom around the playhead if it is in view, and otherwise around the middle of the view. */
  function zoomBy(factor) {
    if (factor > 1 && !canZoomIn()) return;
    drawWave();
    const anchor = inView(player.time) ? player.time : middle(view);
    const fromLeft = (anchor - view.start) * scale();
    zoom = Math.max(1, zoom * factor);
    track.style.width = `${100 * zoom}%`;
    scroller.scrollLeft = anchor * scale() - fromLeft;
    drawAll();
  }

  /** Zoom in on the playhead until `enough()`. */
  function zoomUntil(enough) {
    if (enough()) return;
    while (!enough() && canZoomIn()) zoomBy(2);
    centreOn(player.time);
  }

  const showBeats = () => zoomUntil(() => (60 / bars.tempoAt(form.grid, player.time)) * scale() >= LINE_SPACING);
  const showChords = () => zoomUntil(chordsFit);

  /** At another width, as when a phone is turned, the same scroll position is another time. */
  function resize() {
    if (scroller.clientWidth === view.width) return;
    centreOn(player.playing || inView(player.time) ? player.time : middle(view));
    view.width = scroller.clientWidth;
    drawAll();
  }

  function hold(value) {
    held = value;
    drawSections();
  }

  /** Turn the page when the playhead leaves the view; but not if the user has scrolled away from it. */
  let shown = 0;
  function movePlayhead() {
    const { time } = player;
    $("#playhead").style.left = percent(time);
    if (zoom > 1 && !held) {
      const visible = (t) => t * scale() >= scroller.scrollLeft && t * scale() <= scroller.scrollLeft + scroller.clientWidth;
      const follow = visible(shown) || Math.abs(time - shown) > 0.5;
      if (follow && !visible(time)) scrollTo(time * scale() - scroller.clientWidth / 10);
    }
    shown = time;
  }

  fill($("#voice"), DATA.result.vocals ?? [], () => element("div"), (node, span) => placeAcross(node, ...span));
  wave.setAttribute("aria-valuemax", Math.round(DURATION));
  wave.addEventListener("click", (event) => player.playFrom(timeOf(event)));
  scroller.addEventListener("scroll", drawWave);
  new ResizeObserver(() => requestAnimationFrame(resize)).observe(scroller);
  form.addEventListener("change", drawSections);
  player.addEventListener("time", movePlayhead);
  player.addEventListener("state", drawWave);
  darkScheme.addEventListener("change", drawWave);
  resize();
  whenChanged(() => player.index, (index) => {
    markCurrent($("#blocks"), index);
    if (player.looping) drawWave();
  });
  whenChanged(() => Math.floor(player.time), (second) => {
    wave.setAttribute("aria-valuenow", second);
    wave.setAttribute("aria-valuetext", clock(second));
  });

  return { timeOf, zoomBy, showBeats, showChords, hold, get held() { return held; } };
})();
