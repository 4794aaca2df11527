// The patterns: their loops, and where in the song each one plays.
"use strict";

const stopPattern = (() => {
  const cards = [...document.querySelectorAll(".pattern")];
  const edges = DATA.edges;
  let context = null; // Web Audio, because an <audio> element cannot loop without a gap
  let active = null;

  function stop() {
    if (!active) return false;
    active.source?.stop();
    active.button.setAttribute("aria-pressed", false);
    setIcon(active.button, "play");
    active.sweep.hidden = true;
    active = null;
    return true;
  }

  async function toggle(button, card, pattern) {
    const again = active?.button === button;
    stop();
    if (again) return;
    player.pause();
    const own = (active = { button, sweep: $(".sweep", card) });
    button.setAttribute("aria-pressed", true);
    setIcon(button, "pause");
    context ??= new AudioContext();
    context.resume();
    const buffer = await context.decodeAudioData(bytes(pattern[button.dataset.sound]).buffer);
    if (active !== own) return;

    // The clip has the loop's own end before it and start after it, so a decoder's delay leaves no seam.
    const [loopStart, loopEnd] = [DATA.loopMargin, DATA.loopMargin + pattern.seconds];
    own.source = new AudioBufferSourceNode(context, { buffer, loop: true, loopStart, loopEnd });
    own.source.connect(context.destination);
    own.source.start(0, loopStart);
    own.sweep.hidden = false;
    const began = context.currentTime;
    (function sweep() {
      own.sweep.style.left = `${(((context.currentTime - began) / pattern.seconds) % 1) * 100}%`;
      if (active === own) requestAnimationFrame(sweep);
    })();
  }

  /** Go to the nearest bar of the pattern to a click; from the keyboard, to its next entry. */
  function visit(event, { bars }) {
    const box = event.currentTarget.getBoundingClientRect();
    const starts = bars.map((bar) => edges[bar]);
    const entries = starts.filter((_, n) => bars[n - 1] !== bars[n] - 1);
    if (!event.detail) return player.playFrom(entries.find((time) => time > player.time + NEAR) ?? entries[0]);
    const time = ((event.clientX - box.left) / box.width) * DURATION;
    player.playFrom(starts.sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0]);
  }

  function drawShares() {
    const [width, height] = [480, 28];
    const xOf = (time) => Math.round((time / DURATION) * width);
    cards.forEach((card, n) => {
      const drawing = sharpContext($("canvas", card), width, height);
      const plays = new Set(DATA.patterns[n].bars);
      bytes(DATA.patterns[n].shares).forEach((share, bar) => {
        const tall = (share / 255) * height;
        drawing.fillStyle = colours.ofMarks(form.sections[form.indexAt((edges[bar] + edges[bar + 1]) / 2)]);
        drawing.globalAlpha = plays.has(bar) ? 1 : 0.35;
        drawing.fillRect(xOf(edges[bar]), height - tall, xOf(edges[bar + 1]) - xOf(edges[bar]), tall);
      });
    });
  }

  cards.forEach((card, n) => {
    for (const button of card.querySelectorAll("[data-sound]")) {
      button.addEventListener("click", () => toggle(button, card, DATA.patterns[n]).catch((error) => {
        stop();
        say(`Cannot play the pattern: ${error.message}`);
      }));
    }
    $(".where", card).addEventListener("click", (event) => visit(event, DATA.patterns[n]));
  });
  player.addEventListener("state", () => player.playing && stop());
  for (const source of [form, darkScheme]) source.addEventListener("change", drawShares);
  drawShares();
  whenChanged(() => (player.playing ? edges.findLastIndex((edge) => edge <= player.time + NEAR) : -1), (bar) => {
    cards.forEach((card, n) => card.classList.toggle("sounding", DATA.patterns[n].bars.includes(bar)));
  });

  return stop;
})();
