// A scrolling trace. Its canvas is painted only when samples arrive, and is
// slid along in between, which is what keeps 64 of them smooth:
//
//   [ screen                 ]
//   [ canvas                 |  lag  ]   the newest sample is at the canvas's right edge

import { get } from "./api.js";
import { endOf, fit, paintSignal, prepare } from "./paint.js";

const longestLagSeconds = 2.5;
const spareSeconds = 0.3; // in hand when the next samples are due
const paintsPerFrame = 8;
const outdatedMs = 3000; // a trace that has been out of view for longer is hidden until it has caught up

export class Trace {
  signal = null;
  dirty = false;
  #fedAt = 0;
  #scales = [];
  #painted = 0; // the second at the canvas's right edge
  #playhead = 0; // the second at the screen's right edge
  #stride = 0.5; // how many seconds have lately come at once
  #size = { width: 0, height: 0 };

  constructor(screen, patient, paper = false) {
    Object.assign(this, { patient, paper, canvas: screen.querySelector("canvas") });
    this.sizer = new ResizeObserver(([entry]) => {
      this.#size = entry.contentRect;
      this.dirty = true;
    });
    this.sizer.observe(screen);
  }

  get cursor() {
    return this.signal ? this.signal.first + this.signal.leads[0].microvolts.length : 0;
  }

  get #pixelsPerSecond() {
    const { width } = this.#size;
    return this.paper ? Math.max(80, width / 12) : Math.max(45, width / 7);
  }

  append(more) {
    const old = this.signal;
    this.#fedAt = performance.now();
    if (old && (old.stream !== more.stream || old.leads[0].name !== more.leads[0].name)) {
      this.signal = null; // the cursor was another stream's, so ask again from the start
    } else if (!old || more.first !== this.cursor) {
      this.signal = more;
    } else if (more.leads[0].microvolts.length > 0) {
      const excess = Math.max(0, old.leads[0].microvolts.length - Math.ceil(16 * old.rate));
      old.leads.forEach((lead, i) => (lead.microvolts = lead.microvolts.slice(excess).concat(more.leads[i].microvolts)));
      old.first += excess;
      old.beats = more.beats;
      this.#stride = Math.max(0.95 * this.#stride, Math.min(more.leads[0].microvolts.length / old.rate, longestLagSeconds - 1));
    } else return;
    this.dirty = true;
  }

  paint() {
    this.dirty = false;
    const pixelsPerSecond = this.#pixelsPerSecond;
    const width = Math.ceil(this.#size.width + longestLagSeconds * pixelsPerSecond);
    const { height } = this.#size;
    this.canvas.style.width = `${width}px`;
    const context = prepare(this.canvas, width, height);
    if (!this.signal) return;
    const shown = Math.ceil((width / pixelsPerSecond) * this.signal.rate);
    this.#scales = this.signal.leads.map((lead, i) => fit(lead.microvolts.slice(-shown), this.#scales[i]));
    // Ending on a whole pixel makes each painting line up with the last.
    this.#painted = Math.floor(endOf(this.signal) * pixelsPerSecond) / pixelsPerSecond;
    paintSignal(context, this.signal, { width, height, end: this.#painted, pixelsPerSecond, scales: this.#scales, paper: this.paper });
  }

  // Moves on in real time, a little faster or slower to keep the lag steady.
  slide(seconds) {
    const target = this.#stride / 2 + spareSeconds;
    let lag = this.#painted - this.#playhead;
    if (lag < 0 || lag > longestLagSeconds) lag = this.#stride + spareSeconds;
    lag = Math.max(0, lag - seconds * (1 + 0.15 * (lag - target)));
    this.#playhead = this.#painted - lag;
    const pixels = Math.round(lag * this.#pixelsPerSecond * devicePixelRatio) / devicePixelRatio; // a fraction would blur it
    this.canvas.style.transform = `translateX(${pixels}px)`;
    this.canvas.classList.toggle("outdated", performance.now() - this.#fedAt > outdatedMs);
  }
}

// Fetches what is new for the given traces.
export async function feed(traces, query = {}) {
  if (traces.length === 0) return;
  const cursors = traces.flatMap((trace) => [["patient", trace.patient], ["from", trace.cursor]]);
  const answer = await get("traces", [...cursors, ...Object.entries(query)]);
  const byPatient = new Map(answer.traces.map((signal) => [signal.patient, signal]));
  for (const trace of traces) {
    if (byPatient.has(trace.patient)) trace.append(byPatient.get(trace.patient));
  }
}

// Animates the traces that inView returns. Painting is spread over frames, unless those are rare.
export function animate(inView) {
  let last = performance.now();
  requestAnimationFrame(function frame(now) {
    const seconds = Math.max(0, now - last) / 1000;
    last = now;
    let paints = paintsPerFrame * Math.max(1, seconds * 60);
    for (const trace of inView()) {
      if (trace.dirty && paints-- > 0) trace.paint();
      trace.slide(seconds);
    }
    requestAnimationFrame(frame);
  });
}
