// The controls that correct the bars, and the commands that analyse the song anew around all corrections.
"use strict";

const corrections = (() => {
  const [SLOWEST, FASTEST] = [30, 300]; // what --bpm takes
  const facts = $("#facts").textContent;
  const bpm = (tempo) => `${tempo.toFixed(1)} BPM`;

  function canScale(factor) {
    const tempo = bars.tempoAt(form.grid, player.time) * factor;
    return form.grid.beats.length > 0 && tempo >= SLOWEST && tempo <= FASTEST;
  }

  function markDownbeat() {
    const beat = form.grid.beats.length ? bars.beatAt(form.grid, player.time) : undefined;
    if (beat === undefined) return say("There is no beat here for a bar to start on.");
    form.setGrid(bars.withDownbeat(form.grid, beat));
    if (!player.playing) player.seek(beat);
    timeline.showBeats();
    say(`A bar starts at ${clock(beat, 2)}. The boundaries move with the bars.`);
  }

  function scaleTempo(factor) {
    if (!canScale(factor)) return say(`The tempo must stay between ${SLOWEST} and ${FASTEST} BPM.`);
    form.setGrid(bars.withTempo(form.grid, factor, player.time, form.sections.map((section) => section.start)));
    timeline.showBeats();
    const what = form.grid.tracks ? "This track's tempo" : "The tempo";
    say(`${what} is now ${bpm(bars.tempoAt(form.grid, player.time))}. The bars are counted again.`);
  }

  whenChanged(() => bars.tempoAt(form.grid, player.time), () => {
    const { grid } = form;
    enable($("#downbeat"), grid.beats.length > 0);
    enable($("#half"), canScale(0.5));
    enable($("#double"), canScale(2));
    if (form.barsCorrected) $("#facts").textContent = facts.replace(/[\d.]+ BPM/, () => bpm(grid.tempo));
    else $("#facts").textContent = facts;
    $("#anew").hidden = !form.edited;
    for (const note of document.querySelectorAll(".stale")) note.hidden = !form.barsCorrected;
  });

  return { markDownbeat, scaleTempo };
})();
