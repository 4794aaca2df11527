// The colours of sections: those of msa's figures at first, and steady through edits.
"use strict";

const darkScheme = matchMedia("(prefers-color-scheme: dark)");

const colours = (() => {
  const { palette, silent, greys, inks } = DATA.colours;
  const chosen = new Map(DATA.colours.families);

  /** A new name takes the least used colour; so a section that is renamed often keeps its own. */
  function of({ label }) {
    if (greys.includes(label.toLowerCase())) return silent;
    if (!chosen.has(family(label))) {
      const used = form.sections.map((section) => chosen.get(family(section.label)));
      const counts = palette.map((colour) => used.filter((other) => other === colour).length);
      chosen.set(family(label), palette[counts.indexOf(Math.min(...counts))]);
    }
    return chosen.get(family(label));
  }

  /** For thin marks on the card. On a dark one, the dark colours are mixed with white. */
  function ofMarks(section) {
    const fill = of(section);
    if (!darkScheme.matches || inks[fill] === "#000000") return fill;
    return `rgb(${fill.match(/\w\w/g).map((hex) => 0.55 * parseInt(hex, 16) + 0.45 * 255)})`;
  }

  function paint(node, section) {
    node.style.setProperty("--fill", of(section));
    node.style.setProperty("--on-fill", inks[of(section)]);
  }

  return { ofMarks, paint };
})();
