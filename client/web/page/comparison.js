// The comparison of stock Opus with Ghostnote: the switch, the visitor's network, asking again, and what they lead to.

import { setParameter } from "./address.js";
import { byId, inputById, setSlider, setText, typedById } from "./dom.js";
import { legendItems } from "./marks.js";
import { Spectrogram } from "./spectrogram.js";
import { describeLosses, describeReserve } from "./words.js";

/** @typedef {import("./player.js").Player} Player */
/** @typedef {import("./player.js").Frame} Frame */
/** @typedef {{stock: boolean, network: string, askAgain: boolean}} Settings */

const HINTS = {
  clean: "Nothing is dropped on purpose, so both sides sound alike. Pick a worse network.",
  turnedOff: "“Ask again” is now off. It would get the lost packets back, and leave nothing to compare.",
  askingAgain: "The music in reserve has no gaps, and new losses are got back. Turn “Ask again” off to compare.",
  compare: "Flip the switch back and forth. Both sides are missing the very same packets.",
};

/**
 * @param {string} model One of the presets, or random loss.
 * @returns {{percent: number, words: string}}
 */
function describeNetwork(model) {
  const [kind, ...figures] = model.split(":");
  const [first, second] = figures.map(Number);
  if (kind === "random") return { percent: first, words: `${first}%, at random` };
  if (kind === "burst") return { percent: first, words: `${first}%, in bursts` };
  if (kind !== "outage") return { percent: 0, words: "None" };
  return { percent: (100 * first) / second, words: `All, for ${first / 1000} s in every ${second / 1000} s` };
}

export class Comparison {
  #player;
  #spectrogram;
  #presets = [...byId("presets").querySelectorAll("button")];
  /** @type {Settings} What the visitor has chosen, and the page shows. */
  #chosen;
  /** @type {Settings} What the player was last told. */
  #applied;
  /** Asking again is turned off for the visitor at most once, and never against their own choice. */
  #askAgainSettled;
  #justTurnedOff = false;
  #overridden = false;

  /**
   * @param {Player} player
   * @param {boolean} askAgain As the player was made.
   */
  constructor(player, askAgain) {
    this.#player = player;
    this.#chosen = this.#applied = { stock: false, network: "none", askAgain };
    this.#askAgainSettled = !askAgain;
    this.#spectrogram = new Spectrogram(typedById("spectrogram", HTMLCanvasElement), () => player.now);
    byId("legend").replaceChildren(...legendItems());
    player.addEventListener("status", () => this.#showStatus());
    player.addEventListener("frames", (event) => this.#showFrames(/** @type {CustomEvent<Frame[]>} */ (event).detail));
    this.#listenToControls();
    this.#change({});
  }

  flip() {
    this.#justTurnedOff = false;
    this.#change({ stock: !this.#chosen.stock });
  }

  /** @param {number} index */
  pickPreset(index) {
    this.#pickNetwork(this.#presets[index].value);
  }

  /**
   * Plays with other settings until `restore`. Nothing on the page shows them, and the spectrogram stands still.
   * @param {Settings} settings
   */
  override(settings) {
    this.#overridden = true;
    this.#spectrogram.stop();
    this.#apply(settings);
  }

  restore() {
    this.#overridden = false;
    this.#change({});
  }

  #listenToControls() {
    const loss = inputById("loss");
    const askAgain = inputById("ask-again");
    byId("repair").addEventListener("click", (event) => this.#tapSwitch(event));
    this.#presets.forEach((preset, index) => preset.addEventListener("click", () => this.pickPreset(index)));
    loss.addEventListener("input", () => this.#pickNetwork(loss.value === "0" ? "none" : `random:${loss.value}`));
    askAgain.addEventListener("change", () => {
      this.#askAgainSettled = true;
      this.#justTurnedOff = false;
      this.#change({ askAgain: askAgain.checked });
    });
  }

  /**
   * The switch looks like two buttons, so a tap on the side that is chosen leaves it there. A key always flips it.
   * @param {MouseEvent} event
   */
  #tapSwitch(event) {
    const { left, width } = byId("repair").getBoundingClientRect();
    const fromMiddle = event.detail > 0 ? (event.clientX - left) / width - 0.5 : 0;
    if (Math.abs(fromMiddle) < 0.05 || fromMiddle < 0 !== this.#chosen.stock) this.flip();
  }

  /** @param {string} network */
  #pickNetwork(network) {
    if (network === "none") this.#justTurnedOff = false;
    if (network === "none" || this.#askAgainSettled) return this.#change({ network });
    this.#askAgainSettled = this.#justTurnedOff = true;
    this.#change({ network, askAgain: false });
  }

  /** @param {Partial<Settings>} changes */
  #change(changes) {
    this.#chosen = { ...this.#chosen, ...changes };
    this.#apply(this.#chosen);
    this.#spectrogram.stock = this.#chosen.stock;
    setParameter("recover", this.#chosen.askAgain ? null : "none");
    this.#showSettings();
    this.#showStatus();
  }

  /** @param {Settings} settings */
  #apply(settings) {
    const before = this.#applied;
    this.#applied = settings;
    if (settings.stock !== before.stock) this.#player.setStock(settings.stock);
    if (settings.network !== before.network) this.#player.setNetwork(settings.network);
    if (settings.askAgain !== before.askAgain) this.#player.setAskAgain(settings.askAgain);
  }

  #showSettings() {
    const { stock, network, askAgain } = this.#chosen;
    const { percent, words } = describeNetwork(network);
    byId("repair").setAttribute("aria-checked", String(!stock));
    inputById("ask-again").checked = askAgain;
    for (const preset of this.#presets) preset.setAttribute("aria-pressed", String(preset.value === network));
    setSlider(inputById("loss"), percent, words);
    setText("loss-words", words);
    setText("hint", this.#hint());
    byId("hint").classList.toggle("notice", this.#justTurnedOff);
  }

  #hint() {
    if (this.#justTurnedOff) return HINTS.turnedOff;
    if (this.#chosen.network === "none") return HINTS.clean;
    return this.#chosen.askAgain ? HINTS.askingAgain : HINTS.compare;
  }

  #showStatus() {
    if (this.#overridden) return;
    const { status } = this.#player;
    if (status.state === "paused" || status.state === "failed") this.#spectrogram.stop();
    const withoutAsking = "Off: a lost packet stays lost, and its gap has to be filled in.";
    setText("ask-again-note", this.#chosen.askAgain ? describeReserve(status) : withoutAsking);
    setText("tally", describeLosses(status));
  }

  /** @param {Frame[]} frames */
  #showFrames(frames) {
    if (this.#overridden) return;
    byId("scope-empty").hidden = true;
    this.#spectrogram.add(frames);
  }
}
