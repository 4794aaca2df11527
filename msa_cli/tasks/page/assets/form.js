// The sections and the bars, their edits and their history. Nothing here touches the page.
"use strict";

const SHORTEST = 0.1; // seconds: no edit makes a shorter section
const SAME_BOUNDARY = 0.25; // seconds

/** Sends "change" whenever its state, `{sections, grid}`, is another. No part of a state is altered in place. */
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

  /** The `slivers` at either end count in scores, so they are saved, but they are not shown. */
  constructor({ result, slivers }) {
    super();
    const { beats, downbeats, tempo, hints, tracks } = result;
    const stop = result.sections.length - slivers[1];
    this.#result = result;
    this.#before = result.sections.slice(0, slivers[0]);
    this.#after = result.sections.slice(stop);
    this.#state = { sections: result.sections.slice(slivers[0], stop), grid: { beats, downbeats, tempo, hints, tracks } };
    this.#original = this.#kept = this.#saved = this.#state;
  }

  get sections() { return this.#state.sections; }
  get grid() { return this.#state.grid; }
  get bars() { return bars.of(this.grid); }
  get barsCorrected() { return this.grid !== this.#original.grid; }
  get canUndo() { return this.#past.length > 0 || this.#state !== this.#kept; }
  get canRedo() { return this.#future.length > 0; }
  get unsaved() { return this.#state !== this.#saved; }

  /** What `restore` takes: the state, without a grid that the page holds anyway. */
  get draft() { return this.barsCorrected ? this.#state : { sections: this.sections }; }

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

  /** Show the sections at `indices` with this `label` or `function`, until `keep` or `revert`. */
  tryName(indices, field, value) {
    const changes = (section, n) => indices.includes(n) && (section[field] ?? null) !== value;
    if (!this.#kept.sections.some(changes)) return this.revert();
    const sections = this.#kept.sections.map((section, n) => (changes(section, n) ? { ...section, [field]: value } : section));
    this.#show({ ...this.#kept, sections });
  }

  /** Take corrected bars. The boundaries stay, and the bars between them are counted again. */
  setGrid(grid) {
    this.#edit({ grid, sections: this.sections.map((section) => this.#measured(section, grid)) });
  }

  restore(draft) { this.#edit({ ...this.#original, ...draft }); }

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
    const found = this.#result.phrases;
    if (this.#state === this.#original) return found;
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
    const provenance = { ...this.#result.provenance, ...(this.#state !== this.#original && { edited: true }) };
    this.#saved = this.#state;
    this.#show(this.#state);
    return { ...this.#result, ...this.grid, sections, phrases: this.phrases, provenance };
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
