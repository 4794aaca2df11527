// The chord under the playhead, and the one that follows it.
"use strict";

if (DATA.chords.length) {
  whenChanged(() => DATA.chords.findLastIndex(([start]) => start <= player.time + NEAR), (index) => {
    const next = DATA.chords[index + 1];
    $("#chord").textContent = DATA.chords[index]?.[1] ?? "";
    $("#next-chord").textContent = next ? `then ${next[1]}` : "";
  });
}
