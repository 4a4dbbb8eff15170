// Plays the server's Ogg Opus stream in a media element, where the module cannot be had. Nothing is lost over HTTP, so
// nothing is repaired.

/** @typedef {import("./player.js").Status} Status */

export class PlainPlayer {
  #element = new Audio();
  #report;

  /** @param {(changes: Partial<Status>) => void} report */
  constructor(report) {
    this.#report = report;
    const element = this.#element;
    element.onplaying = () => report({ state: "playing", transport: "http", output: "element" });
    element.onwaiting = () => report({ state: "buffering" });
    element.onended = () => report({ state: "finished" });
    element.onerror = () => report({ state: "failed", failure: "this browser could not play the plain stream" });
    element.ontimeupdate = element.ondurationchange = () =>
      report({ position: element.currentTime, duration: Number.isFinite(element.duration) ? element.duration : null });
  }

  /**
   * @param {URL} url
   * @param {number} start In seconds.
   */
  open(url, start) {
    this.#element.src = url.href;
    if (start > 0) this.seek(start);
  }

  /** @param {boolean} paused */
  setPaused(paused) {
    if (paused) return this.#element.pause();
    // Any other failure is the element's error too.
    this.#element.play().catch((error) => error.name === "NotAllowedError" && this.#report({ state: "idle" }));
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#element.currentTime = seconds;
  }

  /** @param {number} volume */
  setVolume(volume) {
    this.#element.volume = volume;
  }
}
