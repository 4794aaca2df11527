// The colours of sections: those of msa's figures at first, and steady through edits.
"use strict";

const colours = (() => {
  const { palette, silent, greys, primes, inks } = DATA.colours;
  const family = (label) => label.replace(new RegExp(`(?<=.)[${primes}]+$`), "");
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

  function paint(node, section) {
    node.style.setProperty("--fill", of(section));
    node.style.setProperty("--on-fill", inks[of(section)]);
  }

  return { of, paint };
})();
