// Whether what the page shows is live.

import { find, setAttribute, setText } from "./dom.js";
import { clock } from "./words.js";

const trustMs = 5000; // how long one update keeps the veil down
const forgiveMs = 1500; // a failure this soon after an update is only tried again

export function notify(text) {
  const notice = find("#notice");
  notice.hidden = false;
  find("span", notice).textContent = text;
  find("button", notice).onclick = () => (notice.hidden = true);
}

export class Link {
  state = "connecting";
  #updatedAt; // undefined until the first update
  #started;
  #hold;

  // Notes a round in which all that is in view was brought up to date.
  updated({ started, now }) {
    if (this.#started && started !== this.#started) {
      notify(`The engine restarted at ${clock(started)}. It watched nobody while it was down, and earlier strips are gone.`);
    }
    this.#started = started;
    this.#updatedAt = Date.now();
    setText(find("#clock"), clock(now));
    this.#enter("live", "Live");
    // An animation runs out by itself, even if this script never runs again.
    this.#hold?.cancel();
    this.#hold = find("#veil").animate({ opacity: [0, 0] }, trustMs);
  }

  // Raises the veil until the next update.
  distrust() {
    this.#hold?.cancel();
  }

  failed(reason) {
    if (Math.abs(Date.now() - this.#updatedAt) < forgiveMs) return;
    const since = this.#updatedAt ? ` Last update ${clock(this.#updatedAt)}.` : "";
    this.#enter("lost", "Not live");
    this.distrust();
    setText(find("#lost"), `Connection lost: ${reason}. New alarms are not shown.${since}`);
  }

  // A page that has never been live has lost nothing by needing a token.
  refused() {
    if (this.#updatedAt) this.failed("the token was refused");
  }

  #enter(state, word) {
    this.state = state;
    setAttribute(document.body, "data-link", state);
    setText(find("#link-state"), word);
    find("#lost").hidden = state !== "lost";
  }
}
