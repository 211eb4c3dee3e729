// Alarm tones. The priorities differ in their count of pulses and in how often they come.

import { find, setText } from "./dom.js";

const pauseMs = 120_000;
const pulseSeconds = 0.14;
const tones = {
  high: { hertz: 880, everyMs: 5000, starts: [0, 0.2, 0.4, 0.8, 1, 1.7, 1.9, 2.1, 2.5, 2.7] },
  medium: { hertz: 660, everyMs: 12_000, starts: [0, 0.35, 0.7] },
  low: { hertz: 520, everyMs: 30_000, starts: [0] },
  lost: { hertz: 390, everyMs: 5000, starts: [0, 0.25, 1, 1.25] },
};

export class Sound {
  #audio = new AudioContext();
  #button = find("#sound");
  #pausedUntil = 0;
  #playing;
  #playedAt = 0;
  #output;

  constructor() {
    // Browsers stay silent until the page has been touched.
    for (const gesture of ["click", "keydown"]) {
      addEventListener(gesture, (event) => event.target !== this.#button && this.#audio.resume());
    }
    this.#button.onclick = () => {
      if (this.#audio.state !== "running") this.#audio.resume();
      else this.#pausedUntil = this.#pause > 0 ? 0 : performance.now() + pauseMs;
      this.play(this.#playing);
    };
    this.#audio.onstatechange = () => this.#label();
    this.#label();
  }

  get #pause() {
    return Math.ceil((this.#pausedUntil - performance.now()) / 1000);
  }

  endPause() {
    this.#pausedUntil = 0;
  }

  // Keeps a tone repeating for as long as it is called with its name.
  play(name) {
    this.#label();
    const tone = this.#audio.state === "running" && this.#pause <= 0 ? tones[name] : undefined;
    if (name !== this.#playing || !tone) {
      this.#output?.disconnect();
      this.#playedAt = -Infinity;
    }
    this.#playing = name;
    if (!tone || performance.now() - this.#playedAt < tone.everyMs) return;
    this.#playedAt = performance.now();
    this.#output?.disconnect();
    this.#output = new GainNode(this.#audio, { gain: 0.4 });
    this.#output.connect(this.#audio.destination);
    for (const start of tone.starts) this.#pulse(tone.hertz, this.#audio.currentTime + start);
  }

  #pulse(frequency, at) {
    const oscillator = new OscillatorNode(this.#audio, { type: "triangle", frequency });
    const envelope = new GainNode(this.#audio, { gain: 0 });
    envelope.gain.setValueCurveAtTime([0, 1, 1, 1, 0.8, 0.4, 0], at, pulseSeconds);
    oscillator.connect(envelope).connect(this.#output);
    oscillator.start(at);
    oscillator.stop(at + pulseSeconds);
  }

  #label() {
    const blocked = this.#audio.state !== "running";
    const paused = this.#pause > 0;
    setText(this.#button, blocked ? "Turn sound on" : paused ? `Sound paused, ${this.#pause} s` : "Pause sound");
    this.#button.classList.toggle("off", blocked || paused);
  }
}
