// The table of sections, where they are renamed.
"use strict";

const list = (() => {
  const body = $("#list tbody");
  let returnTo = null; // what had the focus before a Rename command
  let withRepeats = false; // whether the row that has the focus speaks for its repeats
  let typing = null; // the input whose text is newer than the last edit

  /** A name shows, and counts as unsaved, from its first letter on. An empty label is no name. */
  function tryName(input, index) {
    const value = input.value.trim();
    if (value || input.name === "function") form.tryName(withRepeats ? form.repeatsOf(index) : [index], input.name, value || null);
    else form.revert();
  }

  function commit(input, index) {
    const count = withRepeats ? form.repeatsOf(index).length : 1;
    tryName(input, index);
    typing = null;
    if (!form.keep()) return draw();
    const which = count > 1 ? `${count} sections` : `section ${index + 1}`;
    const value = form.sections[index][input.name];
    say(value ? `The ${input.name} of ${which} is now ${value}.` : `Removed the function of ${which}.`);
  }

  function makeRow(index) {
    const row = $("#row").content.firstElementChild.cloneNode(true);
    $("button", row).addEventListener("click", () => player.playSection(index));
    row.addEventListener("focusout", (event) => {
      if (!row.contains(event.relatedTarget)) [returnTo, withRepeats] = [null, false];
    });
    for (const input of row.querySelectorAll("input")) {
      input.addEventListener("input", () => tryName((typing = input), index));
      input.addEventListener("blur", () => typing === input && commit(input, index));
      input.addEventListener("keydown", (event) => {
        // Enter also confirms a word in a Japanese input method; Safari marks that only by the key code.
        if (event.isComposing || event.keyCode === 229 || !["Enter", "Escape"].includes(event.key)) return;
        if (event.key === "Escape") {
          typing = null;
          form.revert();
        } else {
          withRepeats ||= event.shiftKey;
          commit(input, index);
        }
        event.preventDefault();
        withRepeats = false;
        (returnTo ?? $("button", row)).focus({ preventScroll: true });
      });
    }
    return row;
  }

  function draw() {
    $("#list").classList.toggle("no-confidence", form.sections.every((section) => section.confidence == null));
    $("#list").classList.toggle("no-voice", !form.sections.some((section) => section.vocal));
    fill(body, form.sections, makeRow, (row, section, index) => {
      colours.paint(row, section);
      $("button", row).setAttribute("aria-label", `Play section ${index + 1}, ${title(section)}`);
      for (const input of row.querySelectorAll("input")) {
        if (input !== typing) input.value = section[input.name] ?? "";
        input.setAttribute("aria-label", `Section ${index + 1}'s ${input.name}`);
        // An input cannot wrap, so the cell shows the name itself until the input has the focus.
        input.parentElement.dataset.name = input.value;
        input.parentElement.classList.toggle("long", input.value.split(/[\s-]/).some((word) => word.length > 12));
      }
      const voice = section.vocal == null || section.label === "silence" ? "" : `${Math.round(100 * section.vocal)}%`;
      $(".start", row).textContent = clock(section.start, 2);
      $(".bars", row).textContent = section.bars || "";
      $(".voice", row).textContent = voice;
      $(".start", row).dataset.more = [
        section.bars && `${section.bars} ${section.bars > 1 ? "bars" : "bar"}`,
        section.vocal && voice && `${voice} voice`,
      ].filter(Boolean).join("\n");
      const gauge = $(".gauge", row);
      gauge.hidden = section.confidence == null;
      gauge.title = `${Math.round(100 * section.confidence)}%`;
      gauge.style.setProperty("--part", gauge.title);
    });
  }

  /** Put the cursor in a section's label. With `repeats`, what is typed in its row goes to all of that label. */
  function rename(index, repeats) {
    const [input, previous] = [$("input", body.children[index]), document.activeElement];
    input.focus();
    input.select();
    returnTo = previous === document.body ? $("#wave") : previous;
    withRepeats = repeats;
    const count = repeats ? form.repeatsOf(index).length : 1;
    say(`Type a name for ${count > 1 ? `all ${count} sections` : "the section"} ${form.sections[index].label}.`);
  }

  form.addEventListener("change", draw);
  draw();
  whenChanged(() => player.index, (index) => markCurrent(body, index));

  return { rename };
})();
