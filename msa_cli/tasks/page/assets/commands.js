// The buttons and keys.
"use strict";

(() => {
  let played = null; // a section's button that has the focus only because it was clicked to listen

  /** The section whose block, grip or row has the focus; otherwise the one that is playing. */
  function chosenSection() {
    const owner = document.activeElement === played ? null : document.activeElement.closest("[data-section]");
    return owner ? Number(owner.dataset.section) : player.index;
  }

  function split() {
    const start = form.split(player.time, boundaries.snapTimes());
    if (start === undefined) return say("This section is too short to split: snap to something finer.");
    if (!player.playing) player.seek(start);
    say(`Split at ${clock(start, 2)}.`);
  }

  function save() {
    const line = (value) => JSON.stringify(value);
    const field = ([name, value]) =>
      ["sections", "phrases"].includes(name) && value.length
        ? `  ${line(name)}: [\n${value.map((section) => `    ${line(section)}`).join(",\n")}\n  ]`
        : `  ${line(name)}: ${line(value)}`;
    const text = `{\n${Object.entries(form.save()).filter(([, value]) => value !== undefined).map(field).join(",\n")}\n}\n`;
    const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    Object.assign(element("a"), { href, download: DATA.saveAs }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    say(`Downloading ${DATA.saveAs}.`);
  }

  function travel(possible, way, message) {
    if (!possible) return;
    form[way]();
    say(message);
  }

  const buttons = {
    play: () => player.toggle(),
    previous: () => player.skip(-1),
    next: () => player.skip(1),
    loop: () => player.toggleLoop(),
    "zoom-in": () => timeline.zoomBy(2),
    "zoom-out": () => timeline.zoomBy(0.5),
    rename: () => names.rename(chosenSection(), false),
    "rename-repeats": () => names.rename(chosenSection(), true),
    merge: () => form.sections.length > 1 && boundaries.remove(Math.max(1, chosenSection())),
    "read-chords": timeline.showChords,
    "set-chord": chords.edit,
    downbeat: corrections.markDownbeat,
    half: () => corrections.scaleTempo(0.5),
    double: () => corrections.scaleTempo(2),
    undo: () => travel(form.canUndo, "undo", "Undone."),
    redo: () => travel(form.canRedo, "redo", "Redone."),
    split,
    save,
  };
  const keys = {
    " ": () => stopPattern() || player.toggle(),
    arrowleft: buttons.previous,
    arrowright: buttons.next,
    p: buttons.previous,
    n: buttons.next,
    ",": () => player.step(-1, form.grid.downbeats),
    ".": () => player.step(1, form.grid.downbeats),
    "<": () => player.step(-1, form.grid.beats),
    ">": () => player.step(1, form.grid.beats),
    "[": () => moveStart(-1),
    "]": () => moveStart(1),
    l: buttons.loop,
    "+": buttons["zoom-in"],
    "=": buttons["zoom-in"],
    "-": buttons["zoom-out"],
    s: split,
    m: buttons.merge,
    r: (event) => names.rename(chosenSection(), event.shiftKey),
    c: chords.edit,
    b: buttons.downbeat,
    h: buttons.half,
    d: buttons.double,
    escape: stopPattern,
    "?": () => Object.assign($("#keys"), { open: true }).scrollIntoView(),
  };

  /** The playhead goes along, to stay in the section and to let the new start be heard. */
  function moveStart(direction) {
    const index = chosenSection();
    if (!index) return say("The first section starts where the audio does.");
    boundaries.nudge(index, direction);
    player.seek(form.sections[index].start);
  }

  // A button or a menu that is worked by keys keeps Space and the arrows. After a click they work the player.
  let byKeys = false;
  addEventListener("pointerdown", () => (byKeys = false), true);

  /** Undo is the page's own in a field too: the browser's would take a letter back from the field before. */
  function shortcutOf(key, event) {
    if (key === "z") return event.shiftKey ? buttons.redo : buttons.undo;
    return !event.shiftKey && { s: save, y: event.ctrlKey && buttons.redo }[key];
  }

  function commandOf(event) {
    const key = event.key?.toLowerCase(); // choosing from a list of suggestions sends no key
    if ((event.ctrlKey || event.metaKey) && !event.altKey) return shortcutOf(key, event);
    if (isForBrowser(event) || event.target.closest("input, .editor")) return null;
    if (event.target.matches("select")) {
      byKeys ||= key !== " " && !key?.startsWith("arrow");
      if (byKeys) return null;
    }
    if (key === " " && byKeys && event.target.matches("button, summary")) return null;
    return keys[key];
  }

  /** A button ends any typing first: on iOS a tap on it does not take the focus from a field. */
  function leaveField() {
    const { activeElement } = document;
    if (activeElement.closest(".editor")) closeEditor(activeElement.closest(".editor"));
    else if (activeElement.matches("input")) $("button", activeElement.closest("tr")).focus({ preventScroll: true });
  }

  addEventListener("keydown", (event) => {
    byKeys ||= event.key === "Tab";
    const command = !event.defaultPrevented && commandOf(event);
    if (!command) return;
    event.preventDefault();
    names.commit();
    if (event.target.matches("select")) $("#wave").focus({ preventScroll: true });
    command(event);
  });
  addEventListener("beforeinput", (event) => event.inputType.startsWith("history") && event.preventDefault());
  for (const [id, command] of Object.entries(buttons)) {
    $(`#${id}`)?.addEventListener("click", () => {
      leaveField();
      command();
    });
  }
  for (const menu of document.querySelectorAll(".tools select")) {
    menu.addEventListener("change", () => byKeys || $("#wave").focus({ preventScroll: true }));
  }
  $("#speed").addEventListener("change", (event) => (player.speed = Number(event.target.value)));
  $("#speed").value = "1"; // Firefox keeps a choice through a reload

  // A click on these leaves the focus where it is, since it says which section is meant.
  for (const id of ["merge", "rename", "rename-repeats"]) $(`#${id}`).addEventListener("mousedown", (event) => event.preventDefault());
  addEventListener("focusin", () => (played = null));
  addEventListener("click", (event) => (played = event.target.closest(".block, .swatch") ?? played), true);
  player.addEventListener("seek", () => chosenSection() !== player.index && $("#wave").focus({ preventScroll: true }));

  function drawButtons() {
    enable($("#merge"), form.sections.length > 1);
    enable($("#undo"), form.canUndo);
    enable($("#redo"), form.canRedo);
    $("#unsaved").hidden = !form.unsaved;
  }
  form.addEventListener("change", drawButtons);
  drawButtons();
})();
