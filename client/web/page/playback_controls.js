// Play and pause, the title, the seek bar, the volume, and the way from one stream to another.

import { setParameter } from "./address.js";
import { Catalogue } from "./catalogue.js";
import { buttonById, byId, inputById, setSlider, setText } from "./dom.js";
import { showMediaSession } from "./media_session.js";
import { clock, isActive } from "./words.js";

/** @typedef {import("./player.js").Player} Player */

export class PlaybackControls {
  #player;
  #catalogue = new Catalogue((name) => this.#choose(name));
  #seek = inputById("seek");
  /** While the seek bar is held, it shows where the visitor points and not where the music is. */
  #seeking = false;
  #finished = false;

  /** @param {Player} player */
  constructor(player) {
    this.#player = player;
    player.addEventListener("status", () => this.#onStatus());
    byId("play").addEventListener("click", () => this.toggle());
    byId("previous").addEventListener("click", () => this.#step(-1));
    byId("next").addEventListener("click", () => this.#step(1));
    byId("choose").addEventListener("click", () => this.#catalogue.showChooser(player.status.stream));
    this.#listenToSeekBar();
    this.#listenToVolume();
    buttonById("play").disabled = false;
    this.#show();
  }

  /**
   * If the stream has gone from the list, as when the server is back with other music, the first one takes its place.
   * @param {import("./catalogue.js").Listing} listing
   * @param {boolean} replacesUnknown Even if the stream was never listed.
   */
  setListing(listing, replacesUnknown) {
    const { stream } = this.#player.status;
    const mayReplace = replacesUnknown || this.#catalogue.find(stream) !== undefined;
    this.#catalogue.fill(listing);
    const isGone = listing.streams.length === listing.total && !this.#catalogue.find(stream);
    if (mayReplace && isGone) this.#open(listing.streams[0].name);
    this.#show();
  }

  toggle() {
    if (isActive(this.#player.status)) this.#player.pause();
    else this.#player.play();
  }

  #listenToSeekBar() {
    this.#seek.addEventListener("input", () => {
      this.#seeking = true;
      this.#showPosition();
    });
    this.#seek.addEventListener("change", () => {
      this.#seeking = false;
      this.#player.seek(this.#seek.valueAsNumber);
    });
    // A drag that ends where it began sends no change.
    for (const type of ["pointerup", "pointercancel", "blur"]) {
      this.#seek.addEventListener(type, () => setTimeout(() => (this.#seeking = false)));
    }
  }

  /** The gain is the square of the slider's place, which is nearer to how loudness is heard. */
  #listenToVolume() {
    const volume = inputById("volume");
    volume.addEventListener("input", () => {
      setSlider(volume, volume.valueAsNumber, `${volume.value}%`);
      this.#player.setVolume((volume.valueAsNumber / 100) ** 2);
    });
  }

  /** @param {string} name */
  #choose(name) {
    if (name !== this.#player.status.stream) this.#open(name);
    if (!isActive(this.#player.status)) this.#player.play();
  }

  /** @param {number} step */
  #step(step) {
    const neighbour = this.#catalogue.find(this.#player.status.stream, step);
    if (neighbour) this.#open(neighbour.name);
  }

  /** @param {string} name */
  #open(name) {
    setParameter("stream", name);
    this.#player.open(name);
    this.#show();
  }

  #onStatus() {
    const { state, duration } = this.#player.status;
    const trackJustEnded = state === "finished" && !this.#finished && duration !== null;
    this.#finished = state === "finished";
    this.#show();
    if (trackJustEnded) this.#step(1);
  }

  #show() {
    const { status } = this.#player;
    const title = status.title || this.#catalogue.find(status.stream)?.title || status.stream;
    setText("title", title);
    if (document.title !== `${title} · Ghostnote`) document.title = `${title} · Ghostnote`;
    byId("play").classList.toggle("active", isActive(status));
    byId("play").setAttribute("aria-label", isActive(status) ? "Pause" : "Play");
    byId("choose").hidden = !this.#catalogue.hasOtherThan(status.stream);
    this.#showPosition();
    const previous = this.#showStep("previous", -1);
    const next = this.#showStep("next", 1);
    showMediaSession(this.#player, { title, previous, next });
  }

  /**
   * @param {string} id
   * @param {number} step
   * @returns What the button does, or null if there is no stream in that direction.
   */
  #showStep(id, step) {
    const possible = this.#catalogue.find(this.#player.status.stream, step) !== undefined;
    byId(id).hidden = byId("choose").hidden;
    byId(id).setAttribute("aria-disabled", String(!possible));
    return possible ? () => this.#step(step) : null;
  }

  #showPosition() {
    const { status } = this.#player;
    const duration = status.duration ?? this.#catalogue.find(status.stream)?.seconds;
    this.#seek.hidden = !duration;
    if (!duration) {
      setText("clock", status.state === "playing" ? "Live" : status.state === "idle" ? "Press Play to listen" : "");
      return;
    }
    const position = this.#seeking ? this.#seek.valueAsNumber : Math.floor(status.position);
    this.#seek.max = String(Math.max(1, Math.ceil(duration) - 1));
    setSlider(this.#seek, position, `${clock(position)} of ${clock(duration)}`);
    setText("clock", `${clock(position)} / ${clock(duration)}`);
  }
}
