// Unsaved edits, kept in the browser and offered back: a phone may close a page with no warning.
"use strict";

(() => {
  const key = `msa draft ${DATA.id}`;
  const offer = $("#draft");
  let ours = false; // whether the stored draft is of this visit; an earlier one stays until the user decides

  /** Storage can be full, or forbidden. The warning on leaving the page still holds then. */
  function stored(action) {
    try {
      return action(localStorage);
    } catch {
      return null;
    }
  }

  function keep() {
    if (form.unsaved) {
      stored((storage) => storage.setItem(key, JSON.stringify({ time: Date.now(), state: form.draft })));
      ours = true;
    } else if (ours) {
      stored((storage) => (offer.hidden ? storage.removeItem(key) : storage.setItem(key, JSON.stringify(earlier))));
      ours = false;
    }
  }

  function close(message) {
    offer.hidden = true;
    ours = true;
    keep();
    say(message);
    $("#wave").focus({ preventScroll: true });
  }

  const earlier = stored((storage) => JSON.parse(storage.getItem(key)));
  if (earlier?.state?.sections?.length) {
    $("time", offer).textContent = new Date(earlier.time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    offer.hidden = false;
  }
  $("#restore").addEventListener("click", () => {
    form.restore(earlier.state);
    close("Your edits are back. Save to keep them.");
  });
  $("#discard").addEventListener("click", () => close("The earlier edits are discarded."));
  form.addEventListener("change", keep);
  addEventListener("beforeunload", (event) => form.unsaved && event.preventDefault());
})();
