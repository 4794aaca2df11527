// The sections, the bars and the chords, their edits and their history. Nothing here touches the page.
"use strict";

const SHORTEST = 0.1; // seconds: no edit makes a shorter section
const SAME_BOUNDARY = 0.25; // seconds

/** The function that a label names, by the spellings that msa reads in annotations; undefined if it names none. */
function functionNamed(label) {
  const letters = label.normalize("NFKD").replace(/[^\0-\x7f]/g, "").toLowerCase().replace("middle 8", "middle eight");
  const words = (letters.match(/[a-z]+/g) ?? []).join(" ").replace(/ with(out)? .*/, "");
  return DATA.spellings.find(([, pattern]) => new RegExp(pattern).test(words))?.[0];
}

/** Sends "change" whenever its state, `{sections, phrases, chords, grid}`, is another. No part of a state is altered in place. */
class Form extends EventTarget {
  #result;
  #before;
  #after;
  #past = [];
  #future = [];
  #state;
  #original;
  #kept; // the state that the history ends with; during a drag, and while a name is typed, `#state` runs ahead of it
  #saved;
  #origins = new Map(); // for a boundary that has moved with the bars, the time that it came from

  /** The `slivers` at either end count in scores, so they are saved, but they are not shown. */
  constructor({ result, slivers, symbols }) {
    super();
    const { beats, downbeats, tempo, hints, tracks } = result;
    const stop = result.sections.length - slivers[1];
    this.#result = result;
    this.#before = result.sections.slice(0, slivers[0]);
    this.#after = result.sections.slice(stop);
    this.#state = {
      sections: result.sections.slice(slivers[0], stop),
      phrases: result.phrases,
      chords: (result.chords ?? []).map((span, n) => ({ ...span, symbol: symbols[n] })),
      grid: { beats, downbeats, tempo, hints, tracks },
    };
    this.#original = this.#kept = this.#saved = this.#state;
  }

  get sections() { return this.#state.sections; }
  get chords() { return this.#state.chords; }
  get grid() { return this.#state.grid; }
  get bars() { return bars.of(this.grid); }
  get barsCorrected() { return this.grid !== this.#original.grid; }
  get canUndo() { return this.#past.length > 0 || this.#state !== this.#kept; }
  get canRedo() { return this.#future.length > 0; }
  get edited() { return this.#state !== this.#original; }
  get unsaved() { return this.#state !== this.#saved; }

  /** What `restore` takes: the parts of the state that the page does not hold anyway. */
  get draft() { return Object.fromEntries(Object.entries(this.#state).filter(([name, part]) => part !== this.#original[name])); }

  indexAt(time) {
    return Math.max(0, this.sections.findLastIndex((section) => section.start <= time + NEAR));
  }

  /** The bar that sounds at a time, from 0; or -1. */
  barAt(time) {
    return this.bars.findLastIndex(({ start, end }) => start <= time + NEAR && time + NEAR < end);
  }

  /** The indices of the sections that share the label of section `index`, with its own. */
  repeatsOf(index) {
    const { sections } = this.#kept;
    return [...sections.keys()].filter((n) => sections[n].label === sections[index].label);
  }

  /** The one of `times` that is nearest to `time` and leaves room on both sides; without them, any time. */
  static snapped(time, start, end, times) {
    const [low, high] = [start + SHORTEST, end - SHORTEST];
    if (!times) return low <= high ? Number(clamp(time, low, high).toFixed(3)) : undefined;
    const lines = times.filter((line) => line >= low && line <= high);
    return lines.sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0];
  }

  /** Show section `index` as starting near `time`, until `keep` or `revert`. */
  tryStart(index, time, times) {
    const [before, section] = this.#kept.sections.slice(index - 1, index + 1);
    const start = Form.snapped(time, before.start, section.end, times) ?? section.start;
    if (start === section.start) return this.revert();
    this.#show(this.#replaced(index - 1, 2, { ...before, end: start }, { ...section, start, confidence: null }));
  }

  /** Move the start of section `index` to the next of `times` in a `direction` of 1 or -1. */
  nudge(index, direction, times) {
    const { start } = this.sections[index];
    this.tryStart(index, start + direction * SHORTEST, times?.filter((line) => (line - start) * direction > NEAR));
    this.keep();
  }

  /** Split the section at `time`. Returns the new boundary, or nothing if there is no room for one. */
  split(time, times) {
    const index = this.indexAt(time);
    const section = this.sections[index];
    const start = Form.snapped(time, section.start, section.end, times);
    if (start === undefined) return undefined;
    this.#edit(this.#replaced(index, 1, { ...section, end: start }, { ...section, start, confidence: null }));
    return start;
  }

  /** Remove the boundary at the start of section `index`. The longer of the two gives its names. */
  merge(index) {
    const [first, second] = this.sections.slice(index - 1, index + 1);
    const longer = second.end - second.start > first.end - first.start + SAME_BOUNDARY ? second : first;
    const joined = { ...longer, start: first.start, end: second.end, confidence: first.confidence };
    this.#edit(this.#replaced(index - 1, 2, joined));
  }

  /** Show the sections at `indices` with this `label` or `function`, until `keep` or `revert`. A label may name a function. */
  tryName(indices, field, value) {
    const changes = (section, n) => indices.includes(n) && (section[field] ?? null) !== value;
    if (!this.#kept.sections.some(changes)) return this.revert();
    const implied = field === "label" && functionNamed(value);
    const named = { [field]: value, ...(implied && { function: implied }) };
    const sections = this.#kept.sections.map((section, n) => (changes(section, n) ? { ...section, ...named } : section));
    this.#show({ ...this.#kept, sections });
  }

  /** Take corrected bars. The boundaries on the old bar lines move with them, and the bars are counted again. */
  setGrid(grid) {
    const sections = this.#shifted(this.sections, grid).map((section) => this.#measured(section, grid));
    this.#edit({ ...this.#state, grid, sections, phrases: this.#shifted(this.#state.phrases, grid) });
  }

  /** Lay `spans` over the chords. Neighbours of the same chord become one. */
  setChords(spans) {
    const edges = [...new Set([...this.chords, ...spans].flatMap(({ start, end }) => [start, end]))].sort((a, b) => a - b);
    const chords = [];
    edges.slice(1).forEach((end, n) => {
      const covers = (span) => span.start <= edges[n] && end <= span.end;
      const span = spans.find(covers) ?? this.chords.find(covers);
      const last = chords.at(-1);
      if (last && (last.chord === span?.chord || end - edges[n] < NEAR)) last.end = end;
      else if (span) chords.push({ ...span, start: edges[n], end });
    });
    this.#edit({ ...this.#state, chords });
  }

  /** The history starts anew with the draft, so that no undo can lose it. */
  restore(draft) {
    this.#past = [];
    this.#future = [];
    this.#show((this.#kept = { ...this.#original, ...draft }));
  }

  /** Make what is being tried an edit. Returns whether there was anything. */
  keep() {
    const trying = this.#state !== this.#kept;
    if (trying) this.#edit(this.#state);
    return trying;
  }

  revert() { this.#show(this.#kept); }
  undo() { this.#travel(this.#past, this.#future); }
  redo() { this.#travel(this.#future, this.#past); }

  /** The phrases as they were found, cut where a boundary now crosses one, so that they stay nested. */
  get phrases() {
    const found = this.#state.phrases;
    if (!this.edited) return found;
    return [...this.#before, ...this.sections, ...this.#after].flatMap(({ start, end }) => {
      const least = Math.min(SAME_BOUNDARY, (end - start) / 3);
      const inside = found.filter((phrase) => Math.min(phrase.end, end) - Math.max(phrase.start, start) > least);
      return inside.map((phrase, n) => {
        const span = { start: n ? phrase.start : start, end: inside[n + 1]?.start ?? end };
        if (span.start === phrase.start && span.end === phrase.end && !this.barsCorrected) return phrase;
        return this.#measured({ ...phrase, ...span, confidence: span.start === phrase.start ? phrase.confidence : null });
      });
    });
  }

  /** The result as msa stores it. From now on it counts as saved. */
  save() {
    const sections = [...this.#before, ...this.sections, ...this.#after];
    const provenance = { ...this.#result.provenance, ...(this.edited && { edited: true }) };
    const chords = this.#result.chords && this.chords.map(({ symbol, ...span }) => span);
    this.#saved = this.#state;
    this.#show(this.#state);
    return { ...this.#result, ...this.grid, sections, phrases: this.phrases, chords, provenance };
  }

  /** `spans` with their boundaries on the lines of `grid`. The edges of a silence stay, and a second try starts afresh. */
  #shifted(spans, grid) {
    const starts = [];
    spans.forEach(({ start, end, label }, n) => {
      const origin = this.#origins.get(start) ?? start;
      const moves = n > 0 && ![label, spans[n - 1].label].includes("silence") && bars.isLine(this.grid, start);
      const line = moves ? bars.lineFor(grid, origin) : start;
      starts.push(line >= starts.at(-1) + SHORTEST && line <= end - SHORTEST ? line : start);
      if (starts[n] !== start) this.#origins.set(starts[n], origin);
    });
    return spans.map((span, n) => ({ ...span, start: starts[n], end: span.end === spans[n + 1]?.start ? starts[n + 1] : span.end }));
  }

  /** `section` with the number of its bars and the share of it that is sung, where the result knows them. */
  #measured(section, grid = this.grid) {
    const { start, end } = section;
    const measured = { ...section };
    if (bars.of(grid).length) measured.bars = bars.of(grid).filter((bar) => middle(bar) >= start && middle(bar) < end).length;
    if (this.#result.vocals && "vocal" in section) {
      const sung = this.#result.vocals.reduce((sum, span) => sum + Math.max(0, Math.min(span[1], end) - Math.max(span[0], start)), 0);
      measured.vocal = Number(Math.min(1, sung / (end - start)).toFixed(3));
    }
    return measured;
  }

  /** The kept state, with `count` sections from `index` replaced by `pieces`. */
  #replaced(index, count, ...pieces) {
    const sections = [...this.#kept.sections];
    sections.splice(index, count, ...pieces.map((section) => this.#measured(section)));
    return { ...this.#kept, sections };
  }

  #edit(state) {
    this.#past.push(this.#kept);
    this.#future = [];
    this.#show((this.#kept = state));
  }

  #travel(from, to) {
    if (!from.length) return;
    to.push(this.#kept);
    this.#show((this.#kept = from.pop()));
  }

  #show(state) {
    this.#state = state;
    this.dispatchEvent(new Event("change"));
  }
}

const form = new Form(DATA);
const title = (section) => [...new Set([section.label, section.function])].filter(Boolean).join(" · ");
