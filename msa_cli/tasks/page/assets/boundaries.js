// The grips of the boundaries, and moving them with a mouse, a finger or the keys.
"use strict";

const boundaries = (() => {
  const grips = $("#boundaries");
  const SLOP = { mouse: 2, other: 6 }; // pixels that a pointer may move in a mere click or tap
  const DRIFT = 20; // pixels up or down beyond which a finger may be scrolling

  /** The times that an edit snaps to; null for any. */
  function snapTimes(event) {
    return event?.altKey ? null : { bars: form.grid.downbeats, beats: form.grid.beats, nothing: null }[$("#snap").value];
  }

  function sayStart(index) {
    const section = form.sections[index];
    const bar = form.barAt(section.start);
    say(`${title(section)} starts at ${clock(section.start, 2)}${bar < 0 ? "" : `, bar ${bar + 1}`}.`);
  }

  function nudge(index, direction) {
    form.nudge(index, direction, snapTimes());
    sayStart(index);
  }

  /** Remove the boundary at the start of section `index`. */
  function remove(index) {
    const labels = form.sections.slice(index - 1, index + 1).map((section) => section.label);
    const hadFocus = grips.contains(document.activeElement);
    form.merge(index);
    say(`Merged ${labels.join(" and ")}.`);
    if (hadFocus) (grips.children[index - 1] ?? grips.lastElementChild ?? $("#wave")).focus({ preventScroll: true });
  }

  /** A browser does not scroll with a finger that has set out sideways, so the page does. */
  function scrollWith(down) {
    const listening = new AbortController();
    const options = { signal: listening.signal };
    const grabbed = scrollY + down.clientY;
    addEventListener("pointermove", (event) => scrollTo(scrollX, grabbed - event.clientY), options);
    for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => listening.abort(), options);
  }

  /** The grips of a short section overlap, so the boundary nearest to the pointer is the one that moves. */
  function drag(down) {
    form.keep();
    const distances = form.sections.slice(1).map(({ start }) => Math.abs(start - timeline.timeOf(down)));
    const index = 1 + distances.indexOf(Math.min(...distances));
    const grip = grips.children[index - 1];
    const listening = new AbortController();
    const options = { signal: listening.signal, capture: true };
    const offset = form.sections[index].start - timeline.timeOf(down);
    const byMouse = down.pointerType === "mouse";
    let moved = false;

    const finish = (keep) => {
      listening.abort();
      grip.classList.remove("held");
      timeline.hold(false);
      if (!keep) form.revert();
      else if (moved) form.keep();
      else player.seek(form.sections[index].start);
      // After a mere click, the arrow keys must not move the boundary.
      if (keep) (moved ? grip : $("#wave")).focus({ preventScroll: true });
      if (keep || moved) sayStart(index);
    };
    const move = (event) => {
      const [across, along] = [Math.abs(event.clientX - down.clientX), Math.abs(event.clientY - down.clientY)];
      if (down.pointerType === "touch" && along > DRIFT + across / 3) {
        finish(false);
        return scrollWith(down);
      }
      moved ||= byMouse ? across > SLOP.mouse : across > Math.max(SLOP.other, along);
      if (!moved) return;
      form.tryStart(index, timeline.timeOf(event) + offset, snapTimes(event));
      sayStart(index);
    };
    const key = (event) => {
      event.stopPropagation(); // no other edit may start in the middle of this one
      if (event.key === "Escape") finish(false);
    };
    const own = (listener) => (event) => event.pointerId === down.pointerId && listener(event);

    timeline.hold(true);
    grip.classList.add("held");
    down.target.setPointerCapture(down.pointerId);
    addEventListener("pointermove", own(move), options);
    addEventListener("pointerup", own(() => finish(true)), options);
    // The browser takes the pointer back when a finger starts to scroll.
    for (const name of ["pointercancel", "lostpointercapture"]) addEventListener(name, own(() => finish(false)), options);
    addEventListener("keydown", key, options);
  }

  function makeGrip(n) {
    const grip = Object.assign(element("div", "boundary"), { tabIndex: 0, title: "Drag to move the boundary" });
    grip.setAttribute("role", "slider");
    grip.addEventListener("pointerdown", (event) => {
      // A finger on the waveform scrolls or plays, even on a screen that also has a mouse.
      const onWave = event.pointerType === "touch" && event.clientY < $("#wave").getBoundingClientRect().bottom;
      if (event.button === 0 && !timeline.held && !onWave) drag(event);
    });
    grip.addEventListener("keydown", (event) => {
      if (isForBrowser(event)) return;
      const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (direction) nudge(n + 1, direction);
      else if (event.key === "Delete" || event.key === "Backspace") remove(n + 1);
      else return;
      event.preventDefault();
    });
    return grip;
  }

  function draw() {
    const { sections } = form;
    fill(grips, sections.slice(1), makeGrip, (grip, section, n) => {
      grip.dataset.section = n + 1;
      grip.style.left = percent(section.start);
      grip.setAttribute("aria-label", `Start of section ${n + 2}, ${title(section)}`);
      grip.setAttribute("aria-valuemin", sections[n].start);
      grip.setAttribute("aria-valuemax", section.end);
      grip.setAttribute("aria-valuenow", section.start);
      grip.setAttribute("aria-valuetext", clock(section.start, 2));
    });
  }

  form.addEventListener("change", draw);
  draw();

  return { snapTimes, nudge, remove };
})();
