// The chords: the one at the playhead, the one that follows it, and correcting a bar as a chart writes it.
// A span's `symbol` is what a player reads, which under a capo is the shape; its `chord` is what sounds, and is saved.
"use strict";

const chords = (() => {
  const [HELD, NO_CHORD] = ["/", "N.C."];
  const NOTES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
  const MAJOR_SCALE = [0, 2, 4, 5, 7, 9, 11]; // semitones
  const SYMBOL = new RegExp(`^(?:${DATA.chordPattern})$`);
  const EARLY = 0.1; // seconds by which a chord and a boundary on the same beat may differ
  const editor = $("#chord-editor");
  let edited = null; // the bar in the editor

  const indexAt = (time) => form.chords.findLastIndex(({ start }) => start <= time + NEAR);
  const symbolAt = (time) => form.chords[indexAt(time)]?.symbol ?? NO_CHORD;

  function nextSymbol() {
    const next = form.chords[indexAt(player.time) + 1];
    const { start, end } = form.sections[player.index];
    return player.looping && !(next?.start < end - EARLY) ? symbolAt(start + EARLY) : next?.symbol;
  }

  /** The beats of a bar, as `{start, end}`; its halves, if they are not known. */
  function beatsOf(bar) {
    const inside = form.grid.beats.filter((beat) => beat > bar.start + EARLY && beat < bar.end - EARLY);
    const edges = [bar.start, ...(inside.length ? inside : [middle(bar)]), Math.min(bar.end, DURATION)];
    return edges.slice(1).map((end, n) => ({ start: edges[n], end }));
  }

  /** A bar as in a chart: `F G` if its chords share it equally, and otherwise a sign for each beat, as in `C / / G7`. */
  function written(bar) {
    const symbols = beatsOf(bar).map((beat) => symbolAt(middle(beat)));
    const cells = symbols.map((symbol, n) => (symbol === symbols[n - 1] ? HELD : symbol));
    const changes = cells.filter((cell) => cell !== HELD);
    const even = cells.every((cell, n) => (cell !== HELD) === (n % (cells.length / changes.length) === 0));
    return (even && cells.length % changes.length === 0 ? changes : cells).join(" ");
  }

  const pitchOf = (note) => NOTES.indexOf(note[0]) + ({ "#": 1, b: 11 }[note[1]] ?? 0);

  /** A bass note as a degree of the root's major scale: `b7` for Bb under C. */
  function degreeOf(bass, root) {
    const steps = (bass.charCodeAt(0) - root.charCodeAt(0) + 7) % 7;
    const sharps = ((pitchOf(bass) - pitchOf(root) - MAJOR_SCALE[steps] + 42) % 12) - 6;
    return `${(sharps > 0 ? "#" : "b").repeat(Math.abs(sharps))}${steps + 1}`;
  }

  /** In Harte's syntax, what a symbol sounds as; undefined if it is no chord. */
  function chordOf(symbol) {
    if (symbol === NO_CHORD) return "N";
    const [, root, suffix, added = "", bass] = symbol.match(SYMBOL) ?? [];
    const shown = form.chords.find((span) => span.symbol === symbol); // which has the key's own spelling
    if (shown || !Object.hasOwn(DATA.qualities, suffix)) return shown?.chord;
    const sounding = DATA.capo ? NOTES[(pitchOf(root) + DATA.capo) % 12] : root;
    return `${sounding}:${DATA.qualities[suffix]}${added}${bass ? `/${degreeOf(bass, root)}` : ""}`;
  }

  /** The spans for a bar whose beats the `symbols` share equally. */
  function spansOf(bar, symbols) {
    const beats = beatsOf(bar);
    return beats.map((beat, n) => {
      const symbol = symbols[Math.floor((n * symbols.length) / beats.length)];
      return { ...beat, symbol, chord: chordOf(symbol) };
    });
  }

  /** A bar, and those at its place in the repeats of its section that have the same chords. */
  function withRepeats(bar) {
    const barsOf = ({ start, end }) => form.bars.filter((other) => middle(other) >= start && middle(other) < end);
    const own = form.sections[form.indexAt(middle(bar))];
    const place = barsOf(own).findIndex((other) => other.start === bar.start);
    const repeats = form.sections.filter((section) => section !== own && family(section.label) === family(own.label));
    return [bar, ...repeats.map((section) => barsOf(section)[place]).filter((other) => other && written(other) === written(bar))];
  }

  /** The symbols in a text, with each held one written out. A note may be typed in lower case, or with ♯ and ♭. */
  function read(text) {
    const plain = text.normalize("NFKC").replaceAll("♯", "#").replaceAll("♭", "b").replace(/n\.?c\.?/gi, NO_CHORD);
    const cells = plain.replace(/(^|[\s/])[a-g]/g, (note) => note.toUpperCase()).match(/\S+/g) ?? [];
    return cells.map((_, n) => cells.slice(0, n + 1).findLast((cell) => cell !== HELD) ?? HELD);
  }

  function faultIn(symbols) {
    const wrong = symbols.find((symbol) => !chordOf(symbol));
    if (wrong || !symbols.length) return `${wrong ?? "That"} is no chord. Write it like C#m7, G/B or N.C.`;
    const count = beatsOf(edited).length;
    return count % symbols.length ? `Write a sign for each of the ${count} beats; / holds a chord.` : null;
  }

  function correct(repeats) {
    const symbols = read($("input", editor).value);
    const fault = faultIn(symbols);
    if (fault) return void ($("p", editor).textContent = fault);
    const chosen = repeats ? withRepeats(edited) : [edited];
    form.setChords(chosen.flatMap((bar) => spansOf(bar, symbols)));
    say(`${chosen.length > 1 ? `${chosen.length} bars are` : "The bar is"} now ${written(edited)}.`);
    closeEditor(editor);
  }

  /** Open the editor on the bar at the playhead; where there is no bar, on the chord. */
  function edit() {
    if (!editor) return say("This page has no chords: make it with --chords.");
    const number = form.barAt(player.time) + 1;
    edited = form.bars[number - 1] ?? form.chords[Math.max(0, indexAt(player.time))];
    $("p", editor).textContent = number ? `Bar ${number}` : `At ${clock(edited.start)}`;
    $("input", editor).value = written(edited);
    timeline.showChords();
    openEditor(editor);
  }

  if (editor) {
    editor.querySelectorAll("button").forEach((button, n) => button.addEventListener("click", () => correct(n > 0)));
    $("input", editor).addEventListener("keydown", (event) => {
      if (!endsTyping(event)) return;
      event.preventDefault();
      if (event.key === "Enter") correct(event.shiftKey);
      else closeEditor(editor);
    });
    whenChanged(() => symbolAt(player.time), (symbol) => ($("#chord").textContent = symbol));
    whenChanged(nextSymbol, (symbol) => ($("#next-chord").textContent = symbol ? `then ${symbol}` : ""));
    whenChanged(() => indexAt(player.time), (index) => markCurrent($("#chords"), index));
  }

  return { edit, chordOf };
})();
