// Bars from beats, and a user's corrections to them. Nothing here touches the page.
// A grid holds a result's `beats`, `downbeats`, `tempo`, `hints` and `tracks`. It is never altered in place.
"use strict";

const bars = (() => {
  const { result } = DATA;
  const usualLength = result.beats_per_bar ?? 4; // beats
  const silences = result.sections.filter((section) => section.label === "silence");
  const PAUSE = 2.5; // a gap this many times as long as the beats beside it
  const SAME_BEAT = 0.1; // seconds
  const round = (value, decimals) => Number(value.toFixed(decimals));
  const rising = (values) => [...new Set(values)].sort((a, b) => a - b);
  const gaps = (values) => values.slice(1).map((value, n) => value - values[n]);
  const isSilent = (time) => time >= DURATION || silences.some(({ start, end }) => time >= start && time < end);

  function nearest(times, time) {
    return times.reduce((best, other, n) => (Math.abs(other - time) < Math.abs(times[best] - time) ? n : best), 0);
  }

  /** From `first`, in steps of `step` up or down, for as long as `last` is not passed. */
  function every(step, first, last) {
    return Array.from({ length: Math.max(0, Math.floor((last - first) / step) + 1) }, (_, n) => first + n * step);
  }

  /** The times of the beats, as a list for each stretch of music between pauses. */
  function stretches(grid) {
    const times = rising([...grid.beats, ...grid.downbeats]);
    const periods = gaps(times);
    const found = times.length ? [[times[0]]] : [];
    periods.forEach((period, n) => {
      const beside = Math.max(periods[n - 1] ?? 0, periods[n + 1] ?? 0) || period;
      const silent = isSilent(times[n] + period / 2) && period > 1.5 * beside;
      if (silent || period > PAUSE * beside) found.push([]);
      found.at(-1).push(times[n + 1]);
    });
    return found;
  }

  const known = new WeakMap();

  /** The bars that sound, as `{start, end}`. The last downbeat before a pause opens a bar of the usual length. */
  function of(grid) {
    if (known.has(grid)) return known.get(grid);
    const downbeats = new Set(grid.downbeats);
    const spans = stretches(grid).flatMap((times) => {
      const lines = times.filter((time) => downbeats.has(time));
      const lengths = gaps(lines).slice(-8).sort((a, b) => a - b);
      const last = lines.at(-1) + lengths[lengths.length >> 1];
      return lengths.length ? lines.map((start, n) => ({ start, end: lines[n + 1] ?? last })) : [];
    });
    known.set(grid, spans.filter((bar) => !isSilent(middle(bar))));
    return known.get(grid);
  }

  const trackAt = (grid, time) => grid.tracks?.findLast((track) => track.start <= time + SAME_BEAT) ?? grid.tracks?.[0];

  /**
   * `grid` with `change` applied to each stretch of the song at `time`: in a mix, of that track alone.
   * `change` gets `{times, lines, marks}`: the beats, and the indices of the downbeats and of those that the user has
   * set. It returns the same, with any field that it leaves out unchanged.
   */
  function changed(grid, time, change) {
    const track = trackAt(grid, time);
    const inSong = (beat) => trackAt(grid, beat) === track;
    const [downbeats, hinted] = [new Set(grid.downbeats), grid.hints?.downbeats ?? []];
    const parts = stretches(grid).map((times) => times.filter(inSong)).filter((times) => times.length > 1).map((times) => {
      const lines = times.flatMap((beat, n) => (downbeats.has(beat) ? [n] : []));
      const own = hinted.filter((mark) => mark >= times[0] - SAME_BEAT && mark <= times.at(-1) + SAME_BEAT);
      const marks = rising(own.map((mark) => nearest(times, mark))).filter((mark) => lines.includes(mark));
      const replaced = new Set([...times, ...own]);
      return { times, lines, marks, ...change({ times, lines, marks }), replaced };
    });
    const merged = (old, pick) => rising([...old.filter((t) => !parts.some((part) => part.replaced.has(t))), ...parts.flatMap(pick)]);
    const marks = merged(hinted, (part) => part.marks.map((n) => part.times[n]));
    return {
      ...grid,
      beats: merged(grid.beats, (part) => part.times),
      downbeats: merged(grid.downbeats, (part) => part.lines.map((n) => part.times[n])),
      hints: withHint(grid.hints, "downbeats", marks.length ? marks : undefined),
    };
  }

  function withHint(hints, name, value) {
    const entries = Object.entries({ ...hints, [name]: value }).filter((entry) => entry[1] !== undefined);
    return entries.length ? Object.fromEntries(entries) : undefined;
  }

  /** The beat nearest to `time`, unless there is none within a beat of it. */
  function beatAt(grid, time) {
    const times = stretches(grid).find((run) => time > 2 * run[0] - run[1] && time < 2 * run.at(-1) - run.at(-2));
    return times?.[nearest(times, time)];
  }

  /**
   * `grid` with a bar starting on `beat`. The bars around it move along, as far as a pause, a bar of another length or
   * a bar that the user has set. Before `beat`, they stay if the user has set one of them: that makes an odd bar.
   */
  function withDownbeat(grid, beat) {
    return changed(grid, beat, ({ times, lines, marks }) => {
      const target = times.indexOf(beat);
      if (target < 0) return {};
      marks = rising([...marks.filter((mark) => Math.abs(mark - target) > 1), target]); // a second try replaces the first
      if (lines.includes(target)) return { marks };

      const lengths = gaps(lines);
      const own = clamp(lines.findLastIndex((line) => line < target), 0, Math.max(0, lengths.length - 1));
      let [first, last] = [own, own + 1]; // the lines between which all bars are equally long
      while (first > 0 && lengths[first - 1] === lengths[own]) first--;
      while (last < lengths.length && lengths[last] === lengths[own]) last++;
      const length = last - first > 1 ? lengths[own] : usualLength;

      const [setBefore, setAfter] = [marks.findLast((mark) => mark < target), marks.find((mark) => mark > target)];
      let low = first > 0 ? lines[first] : -1;
      if (setBefore >= low) low = Math.max(setBefore, lines.findLast((line) => line < target));
      const high = Math.min(last < lengths.length ? lines[last] : times.length, setAfter ?? Infinity);
      const kept = lines.filter((line) => line <= low || line >= high);
      const all = rising([...kept, ...every(-length, target, low + 1), ...every(length, target, high - 1), target]);

      // Where new bars meet old ones, two parts that fit in a bar are one, and no bar has a single beat.
      const isSpare = (line, n) => {
        const [before, after] = [line - all[n - 1], all[n + 1] - line];
        if (marks.includes(line)) return false;
        if (marks.includes(line - 1) || marks.includes(line + 1)) return true;
        return (line === low || line === high) && (before + after <= length || before === 1 || after === 1);
      };
      return { marks, lines: all.filter((line, n) => !isSpare(line, n)) };
    });
  }

  /** A beat between every two, and two bars for each; a bar of half the usual length becomes one whole bar. */
  function doubled({ times, lines, marks }) {
    const finer = times.flatMap((time, n) => (n ? [round((times[n - 1] + time) / 2, 6), time] : [time]));
    const halves = gaps(lines).flatMap((length, n) => (2 * length > usualLength ? [2 * lines[n] + length] : []));
    const outer = lines.length ? [...every(-usualLength, 2 * lines[0], 0), ...every(usualLength, 2 * lines.at(-1), finer.length - 1)] : [];
    return { times: finer, lines: rising([...lines.map((line) => 2 * line), ...halves, ...outer]), marks: marks.map((mark) => 2 * mark) };
  }

  /** Every second beat and bar line: those that the user has set, or else those that most sections start on. */
  function halved({ times, lines, marks }, starts) {
    const isStart = (line) => starts.some((start) => Math.abs(start - times[line]) < SAME_BEAT);
    const votes = [0, 1].map((parity) => lines.filter((line, n) => n % 2 === parity && isStart(line)).length);
    let from = marks.length ? lines.indexOf(marks[0]) : Number(votes[1] > votes[0]);
    const kept = lines.filter((line, n) => {
      if (marks.includes(line)) from = n;
      return (n - from) % 2 === 0;
    });
    const beats = [...times.keys()].filter((n) => (n - (kept.findLast((line) => line <= n) ?? kept[0] ?? 0)) % 2 === 0);
    const renumbered = (indices) => indices.map((n) => beats.indexOf(n));
    return { times: beats.map((n) => times[n]), lines: renumbered(kept), marks: renumbered(marks) };
  }

  /**
   * The bar line of `grid` that takes the place of the one at `time`. It is sought a little later, so that after a
   * shift by half a bar all lines go the same way.
   */
  function lineFor(grid, time) {
    const bar = of(grid).find(({ start, end }) => start <= time && time < end);
    if (!bar || isLine(grid, time)) return time;
    return time + (bar.end - bar.start) / 8 < middle(bar) ? bar.start : bar.end;
  }

  const isLine = (grid, time) => grid.downbeats.some((line) => Math.abs(line - time) < SAME_BEAT);
  const tempoAt = (grid, time) => (trackAt(grid, time) ?? grid).tempo;

  /** `grid` at a `factor` of 2 or 0.5 times the tempo of the song at `time`. `starts` are those of the sections. */
  function withTempo(grid, factor, time, starts) {
    const scaled = changed(grid, time, (stretch) => (factor > 1 ? doubled(stretch) : halved(stretch, starts)));
    const [track, tempo] = [trackAt(grid, time), round(tempoAt(grid, time) * factor, 4)];
    if (!track) return { ...scaled, tempo, hints: withHint(scaled.hints, "bpm", round(tempo, 2)) };
    const tracks = grid.tracks.map((other) => (other === track ? { ...track, tempo } : other));
    return { ...scaled, tracks, tempo: grid.tempo === track.tempo ? tempo : grid.tempo }; // a hint would bind all tracks
  }

  return { of, beatAt, isLine, lineFor, trackAt, tempoAt, withDownbeat, withTempo };
})();
