// Playing, seeking and looping the song.
"use strict";

/** Sends "time" whenever the playhead moves, "seek" when the user moves it, and "state" when playing or looping starts or stops. */
class Player extends EventTarget {
  #audio;
  #loop = null; // while looping: the section's `index`, and the `count` of sections when it was chosen
  #timer;
  #frame;

  constructor(audio, mp3) {
    super();
    this.#audio = audio;
    audio.src = URL.createObjectURL(new Blob([mp3], { type: "audio/mpeg" }));
    audio.addEventListener("error", () => say("This browser cannot play the audio."));
    audio.addEventListener("ended", () => this.looping && this.playSection(this.index));
    for (const name of ["play", "pause"]) audio.addEventListener(name, () => this.#changed());
    for (const name of ["timeupdate", "ratechange"]) audio.addEventListener(name, () => this.#keepLoop());
    audio.addEventListener("seeking", () => this.#tick());
    form.addEventListener("change", () => this.looping && this.#followEdit());
  }

  get time() { return Math.min(this.#audio.currentTime, DURATION); }
  get playing() { return !this.#audio.paused; }
  get looping() { return this.#loop !== null; }
  get index() { return this.#loop?.index ?? form.indexAt(this.time); }
  set speed(value) { this.#audio.playbackRate = value; }

  play() {
    // Pausing before the sound has started rejects the promise too, and that is no fault.
    this.#audio.play().catch((error) => error.name === "AbortError" || say(`Cannot play: ${error.message}`));
  }

  pause() { this.#audio.pause(); }

  toggle() {
    if (this.playing) this.pause();
    else this.play();
  }

  /** A loop moves to the section that is sought. */
  seek(time) {
    this.#audio.currentTime = clamp(time, 0, DURATION);
    if (this.looping) this.#loopAt(time);
    this.dispatchEvent(new Event("seek"));
    this.#tick();
  }

  playFrom(time) {
    this.seek(time);
    this.play();
  }

  playSection(index) { this.playFrom(form.sections[index].start); }

  /** Go to the next section, or the previous. As on a CD player, back first restarts one that is well under way. */
  skip(direction) {
    const restart = direction < 0 && this.time > form.sections[this.index].start + 2;
    const section = form.sections[Math.max(0, this.index + (restart ? 0 : direction))];
    if (section) this.seek(section.start);
  }

  /** Go to the next of `lines`, which are bar lines or beats, or the previous; without any, two seconds. */
  step(direction, lines) {
    const margin = this.playing ? 0.5 : NEAR; // or the bar just begun would hold every step back
    const line = direction > 0 ? lines.find((t) => t > this.time + NEAR) : lines.findLast((t) => t < this.time - margin);
    this.seek(line ?? this.time + 2 * direction);
  }

  toggleLoop() {
    if (this.looping) this.#loop = null;
    else this.#loopAt(this.time);
    this.#changed();
  }

  #loopAt(time) {
    this.#loop = { index: form.indexAt(time), count: form.sections.length };
    this.#keepLoop();
  }

  /** The loop stays with its section wherever the boundaries go. After a split or a merge, the playhead decides. */
  #followEdit() {
    if (form.sections.length === this.#loop.count) this.#keepLoop();
    else this.#loopAt(this.time);
  }

  /** "timeupdate" comes only four times a second, so a timer meets the section's end. */
  #keepLoop() {
    clearTimeout(this.#timer);
    if (!this.looping || !this.playing) return;
    const { start, end } = form.sections[this.index];
    const left = (end - this.time) / this.#audio.playbackRate;
    if (left < 0.005 || this.time < start - SHORTEST) this.#audio.currentTime = start;
    else this.#timer = setTimeout(() => this.#keepLoop(), 1000 * left);
  }

  #changed() {
    this.#keepLoop();
    this.dispatchEvent(new Event("state"));
    this.#tick();
  }

  #tick() {
    cancelAnimationFrame(this.#frame);
    this.dispatchEvent(new Event("time"));
    if (this.playing) this.#frame = requestAnimationFrame(() => this.#tick());
  }
}

const player = new Player($("#audio"), bytes(DATA.audio));

/** Call `draw` now, and whenever `read()` gives another value after the playhead has moved or the form changed. */
function whenChanged(read, draw) {
  let last = read();
  draw(last);
  player.addEventListener("time", () => read() !== last && draw((last = read())));
  form.addEventListener("change", () => draw((last = read())));
}
