// Edits, kept in the browser and offered back: a phone may close a page with no warning.
// Each visit has a draft of its own, so no tab writes over another's. Saving removes none, because a page cannot
// tell whether its download was cancelled.
"use strict";

(() => {
  const prefix = `msa draft ${DATA.id}`;
  const newKey = () => `${prefix} ${Math.random()}`;
  const offer = $("#draft");
  const menu = $("select", offer);
  let ownKey = newKey();
  let offered = [];

  /** Storage can be full, or forbidden. The warning on leaving the page still holds then. */
  function stored(action) {
    try {
      return action(localStorage);
    } catch {
      return null;
    }
  }

  function writeOwn(storage) {
    if (form.edited) storage.setItem(ownKey, JSON.stringify({ time: Date.now(), state: form.draft }));
    else storage.removeItem(ownKey);
  }

  /** The drafts of other visits, the newest first. */
  function readOthers(storage) {
    const keys = Object.keys(storage).filter((key) => key.startsWith(prefix) && key !== ownKey);
    return keys.map((key) => ({ key, ...JSON.parse(storage.getItem(key)) })).sort((a, b) => b.time - a.time);
  }

  function drawOffer() {
    offered = stored(readOthers) ?? [];
    const dates = offered.map(({ time }) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" }));
    menu.replaceChildren(...dates.map((date) => new Option(date)));
    menu.hidden = offered.length < 2;
    $("time", offer).textContent = menu.hidden ? dates[0] : "";
    offer.hidden = !offered.length;
  }

  function close(message) {
    $("#wave").focus({ preventScroll: true });
    drawOffer();
    say(message);
  }

  $("#restore").addEventListener("click", () => {
    ownKey = newKey(); // what was edited before stays a draft
    form.restore(offered[menu.selectedIndex].state);
    stored((storage) => {
      writeOwn(storage); // if this fails, the draft stays where it was
      storage.removeItem(offered[menu.selectedIndex].key);
    });
    close("Your edits are back. Save to keep them.");
  });
  $("#discard").addEventListener("click", () => {
    stored((storage) => storage.removeItem(offered[menu.selectedIndex].key));
    close("The earlier edits are discarded.");
  });
  form.addEventListener("change", () => stored(writeOwn));
  addEventListener("beforeunload", (event) => form.unsaved && event.preventDefault());
  drawOffer();
})();
