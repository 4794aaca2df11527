// The buttons and keys, and what shows their state.
"use strict";

(() => {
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
    rename: () => list.rename(player.index, false),
    "rename-repeats": () => list.rename(player.index, true),
    merge: () => form.sections.length > 1 && boundaries.remove(Math.max(1, player.index)),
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
    r: (event) => list.rename(player.index, event.shiftKey),
    b: buttons.downbeat,
    h: buttons.half,
    d: buttons.double,
    escape: stopPattern,
    "?": () => Object.assign($("#keys"), { open: true }).scrollIntoView(),
  };

  /** The playhead goes along, to stay in the section and to let the new start be heard. */
  function moveStart(direction) {
    const { index } = player;
    if (!index) return say("The first section starts where the audio does.");
    boundaries.nudge(index, direction);
    player.seek(form.sections[index].start);
  }

  // A button or a menu that was reached with Tab keeps its keys. After a click they work the player, as in any other.
  let tabbed = false;
  addEventListener("pointerdown", () => (tabbed = false), true);

  function commandOf(event) {
    const key = event.key?.toLowerCase(); // choosing from a list of suggestions sends no key
    const typing = event.target.matches("input");
    if ((event.ctrlKey || event.metaKey) && !event.altKey) {
      if (key === "s") return save;
      return !typing && { z: event.shiftKey ? buttons.redo : buttons.undo, y: buttons.redo }[key];
    }
    const native = key === " " || key?.startsWith("arrow");
    if (typing || (native && (event.altKey || (tabbed && event.target.matches("select"))))) return null;
    if (key === " " && tabbed && event.target.matches("button, summary")) return null;
    return keys[key];
  }

  /** A name that is being typed is kept first: on iOS a tap on a button does not take the focus from it. */
  function run(command, event) {
    const { activeElement } = document;
    if (activeElement.matches("input")) $("button", activeElement.closest("tr")).focus({ preventScroll: true });
    else if (activeElement.matches("select")) $("#wave").focus({ preventScroll: true });
    command(event);
  }

  addEventListener("keydown", (event) => {
    tabbed ||= event.key === "Tab";
    const command = !event.defaultPrevented && commandOf(event);
    if (!command) return;
    event.preventDefault();
    run(command, event);
  });
  for (const [id, command] of Object.entries(buttons)) $(`#${id}`).addEventListener("click", () => run(command));
  for (const menu of document.querySelectorAll("select")) {
    menu.addEventListener("change", () => tabbed || $("#wave").focus({ preventScroll: true }));
  }
  $("#speed").addEventListener("change", (event) => (player.speed = Number(event.target.value)));
  $("#speed").value = "1"; // Firefox keeps a choice through a reload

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
    enable($("#merge"), form.sections.length > 1);
    enable($("#undo"), form.canUndo);
    enable($("#redo"), form.canRedo);
    $("#unsaved").hidden = !form.unsaved;
  });
})();
