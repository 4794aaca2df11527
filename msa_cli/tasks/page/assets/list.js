// The table of sections, where they are renamed.
"use strict";

(() => {
  const body = $("#list tbody");

  function makeRow(index) {
    const row = $("#row").content.firstElementChild.cloneNode(true);
    const button = $("button", row);
    button.addEventListener("click", () => player.playSection(index));
    for (const input of row.querySelectorAll("input")) names.bind(input, () => [index], () => button.focus({ preventScroll: true }));
    return row;
  }

  function draw() {
    $("#list").classList.toggle("no-confidence", form.sections.every((section) => section.confidence == null));
    $("#list").classList.toggle("no-voice", !form.sections.some((section) => section.vocal));
    fill(body, form.sections, makeRow, (row, section, index) => {
      row.dataset.section = index;
      colours.paint(row, section);
      $("button", row).setAttribute("aria-label", `Play section ${index + 1}, ${title(section)}`);
      for (const input of row.querySelectorAll("input")) {
        names.show(input, section);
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

  form.addEventListener("change", draw);
  draw();
  whenChanged(() => player.index, (index) => markCurrent(body, index));
})();
