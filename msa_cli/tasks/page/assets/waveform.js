// The visible part of the waveform, in the colours of its sections, with its bar lines and beats.
"use strict";

const LINE_SPACING = 7; // pixels: closer lines would hide the waveform

const drawWaveform = (() => {
  const [peak, rms] = [bytes(DATA.peak), bytes(DATA.rms)];

  /** Bar lines, beats and bar numbers, each where there is room; and a flag on each bar that the user has set. */
  function drawBars(context, height, xOf, isVisible) {
    const { beats, downbeats, hints } = form.grid;
    const style = getComputedStyle(document.body);
    const spacing = (times) => xOf(times[(times.length >> 1) + 1]) - xOf(times[times.length >> 1]) || 0;
    const [barLines, beatLines] = [downbeats.filter(isVisible), beats.filter(isVisible)];
    context.fillStyle = style.color;
    if (spacing(beatLines) >= LINE_SPACING - 1) {
      context.globalAlpha = 0.5;
      for (const beat of beatLines) context.fillRect(xOf(beat), height - 6, 1, 6);
    }
    if (spacing(barLines) >= LINE_SPACING) {
      context.globalAlpha = spacing(barLines) > 3 * LINE_SPACING ? 0.45 : 0.18;
      for (const line of barLines) context.fillRect(xOf(line), 0, 1, height);
    }
    context.globalAlpha = 0.8;
    context.font = `10px ${style.fontFamily}`;
    if (spacing(barLines) > context.measureText(form.bars.length).width + 8) {
      form.bars.forEach(({ start }, n) => isVisible(start) && context.fillText(n + 1, xOf(start) + 4, 11));
    }
    context.globalAlpha = 1;
    context.fillStyle = style.getPropertyValue("--accent");
    for (const x of (hints?.downbeats ?? []).map(xOf)) {
      context.fillRect(x - 1, 0, 2, height);
      context.fill(new Path2D(`M${x} 14l10 5l-10 5z`));
    }
  }

  /** Draw the time from `start` to `end` on the whole of `canvas`. */
  return (canvas, width, height, start, end) => {
    canvas.style.width = `${width}px`;
    const context = sharpContext(canvas, width, height);
    const scale = width / (end - start);
    const xOf = (time) => (time - start) * scale;
    const fills = form.sections.map(colours.ofMarks);
    const dimmed = (index) => (player.looping && index !== player.index ? 0.3 : 1);

    form.sections.forEach((section, index) => {
      context.fillStyle = fills[index];
      context.globalAlpha = 0.1 * dimmed(index);
      context.fillRect(xOf(section.start), 0, (section.end - section.start) * scale, height);
    });

    for (let x = 0; x < width; x++) {
      const time = start + x / scale;
      const first = Math.min(Math.floor((time / DURATION) * peak.length), peak.length - 1);
      const last = clamp(Math.floor(((time + 1 / scale) / DURATION) * peak.length), first + 1, peak.length);
      const power = rms.subarray(first, last).reduce((sum, value) => sum + value ** 2, 0) / (last - first);
      const index = form.indexAt(time);
      context.fillStyle = fills[index];
      for (const [level, alpha] of [[Math.max(...peak.subarray(first, last)), 0.45], [Math.sqrt(power), 1]]) {
        const tall = Math.max(1, (level / 255) * (height - 10));
        context.globalAlpha = alpha * dimmed(index);
        context.fillRect(x, (height - tall) / 2, 1, tall);
      }
    }
    drawBars(context, height, (time) => Math.round(xOf(time)), (time) => time >= start - 20 / scale && time <= end);
  };
})();
