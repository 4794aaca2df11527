// The part of the player that stays in view: its state, what is playing, and the editors that open on it.
"use strict";

let focusBeforeEditor = null;

/** An editor lies on the player, so opening it scrolls nothing. It closes when the focus leaves it. */
function openEditor(editor) {
  focusBeforeEditor = document.activeElement;
  editor.hidden = false;
  $("input", editor).focus({ preventScroll: true });
  $("input", editor).select();
}

function closeEditor(editor) {
  focusBeforeEditor.focus({ preventScroll: true });
  if (editor.contains(document.activeElement)) $("#wave").focus({ preventScroll: true });
  editor.hidden = true;
}

/** Whether a key is Enter or Escape. Enter also confirms a word in a Japanese input method; Safari marks that only by the key code. */
const endsTyping = (event) => ["Enter", "Escape"].includes(event.key) && !event.isComposing && event.keyCode !== 229;

(() => {
  const { keys, lyrics } = DATA.result;

  function trackAt(time) {
    const track = bars.trackAt(form.grid, time);
    const key = keys?.find(({ start, end }) => start <= time + NEAR && time + NEAR < end)?.key;
    const facts = [`Track ${form.grid.tracks.indexOf(track) + 1}`, track.tempo && `${Math.round(track.tempo)} BPM`, key];
    return facts.filter(Boolean).join(" · ");
  }

  const lineAt = (time) => lyrics.findLast(({ start, end }) => start <= time + NEAR && time + NEAR < end)?.text ?? "";

  player.addEventListener("state", () => {
    setIcon($("#play"), player.playing ? "pause" : "play");
    $("#play").setAttribute("aria-label", player.playing ? "Pause" : "Play");
    $("#loop").setAttribute("aria-pressed", player.looping);
  });
  whenChanged(() => clock(player.time, 1), (time) => ($("#time").textContent = time));
  whenChanged(() => form.barAt(player.time), (bar) => {
    $("#bar").textContent = bar < 0 ? `of ${clock(DURATION)}` : `bar ${bar + 1} of ${form.bars.length}`;
  });
  whenChanged(() => player.index, (index) => {
    $("#playing").textContent = title(form.sections[index]);
    colours.paint($("#playing"), form.sections[index]);
  });
  if ($("#song")) whenChanged(() => trackAt(player.time), (track) => ($("#song").textContent = track));
  if ($("#lyric")) whenChanged(() => lineAt(player.time), (line) => ($("#lyric").textContent = line));

  for (const editor of document.querySelectorAll(".editor")) {
    editor.addEventListener("focusout", (event) => {
      if (document.hasFocus() && !editor.contains(event.relatedTarget)) editor.hidden = true;
    });
    // Safari gives a button no focus, so the editor would close before the click.
    editor.addEventListener("mousedown", (event) => event.target.matches("input") || event.preventDefault());
  }

  // What gets the focus further down must not be scrolled under the player.
  new ResizeObserver(() => {
    const covered = Math.max($("#transport").offsetHeight, $(".player").offsetHeight);
    document.documentElement.style.setProperty("--covered", `${covered + 8}px`);
  }).observe($("main"));
})();
