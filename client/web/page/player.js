// The player as a page sees it. It has no user interface.

import { PlainPlayer } from "./plain_player.js";
import { RepairingPlayer } from "./repairing_player.js";

/**
 * @typedef {"idle" | "connecting" | "buffering" | "playing" | "paused" | "reconnecting" | "finished" | "failed"} State
 */

/**
 * What made the sound of a frame. "packet" is the music itself, whether it came the first time or was got back.
 * "silence" is the end of a long gap. The others are the concealer's donors.
 * @typedef {"packet" | "beat" | "texture" | "texture-model" | "repeat" | "beat-pcm" | "predict" | "repeat-plain" |
 *   "opus" | "silence"} Source
 */

/**
 * @typedef {object} Counts Frames of 20 ms, since the stream was opened.
 * @property {number} received Their packet came in time, the first time that it was sent.
 * @property {number} recovered Their packet was lost, and was sent again or rebuilt.
 * @property {Partial<Record<Source, number>>} sources All frames, by what made their sound.
 */

/**
 * @typedef {object} Status
 * @property {State} state
 * @property {string} failure Why the state is "failed", in one line. Otherwise empty.
 * @property {string} limitation Why this is only the plain stream, with no repair, switch, network or frames.
 *   Otherwise empty. It is known soon after construction.
 * @property {"webrtc" | "websocket" | "http" | null} transport What carries the sound. Null until something does.
 * @property {"worklet" | "buffers" | "element" | null} output What plays it.
 * @property {string} stream The stream's name.
 * @property {string} title Of the piece that is playing. Empty until the server has said.
 * @property {number} position In seconds.
 * @property {number | null} duration In seconds. Null for the radio and live input, and until the server has said.
 * @property {number} reserve How many seconds it could play if nothing more came.
 * @property {number} underruns How often the sound has broken off because this device was too busy.
 * @property {Counts} counts
 */

/**
 * @typedef {object} Frame 20 ms of sound, reported a little before it is heard.
 * @property {number} time When it starts to be heard, on the clock of `Player.now`.
 * @property {boolean} received Its packet came in time, the first time that it was sent.
 * @property {Source} source If this is "packet" and it was not `received`, it was got back.
 * @property {Float32Array} repaired Ghostnote's sound: mono, at 48 kHz. 960 samples, or fewer at a track's ends.
 * @property {Float32Array} stock libopus's own sound for the same packets, and as long.
 */

/**
 * @typedef {object} Options
 * @property {string} stream The name to play.
 * @property {string | null} [token] The listeners' token.
 * @property {boolean} [askAgain] As `setAskAgain`. True unless given.
 * @property {string} [network] As `setNetwork`. "none" unless given.
 */

const canRunModule = "WebAssembly" in globalThis && "AudioContext" in globalThis;

/** @returns {Promise<WebAssembly.Module | string>} The module, or why there is none. */
async function loadModule() {
  if (!canRunModule) return "this browser has no WebAssembly, or no Web Audio";
  const response = await fetch(new URL("ghostnote.wasm", import.meta.url)).catch(() => null);
  if (response?.status === 404) {
    return "this server was built without the WebAssembly toolchain (Clang 19 and wasi-libc)";
  }
  const bytes = response?.ok ? await response.arrayBuffer().catch(() => null) : null;
  if (!bytes) return "the player could not be fetched, and reloading the page may help";
  return WebAssembly.compile(bytes).catch(() => "this browser cannot run WebAssembly with SIMD");
}

/** It is fetched at once, so that it is there by the first tap. */
const loading = loadModule();

/** @type {State[]} Those in which there is no stream to go on with. */
const CLOSED_STATES = ["idle", "finished", "failed"];

/**
 * Plays one of the server's streams. It finds the server from this script's own address. Every setter may be called in
 * any state.
 *
 * Events, both `CustomEvent`s:
 * - "status", with a `Status` as its detail: at each change of state, and four times a second while it plays.
 * - "frames", with an array of `Frame`s in order. None is sent while the page is hidden.
 */
export class Player extends EventTarget {
  /** @type {RepairingPlayer | PlainPlayer | null} Null until it is known whether there is a module. */
  #engine = null;
  #report = (/** @type {Partial<Status>} */ changes) => this.#isOpen && this.#update(changes);
  #showFrames = (/** @type {Frame[]} */ detail) => this.dispatchEvent(new CustomEvent("frames", { detail }));
  /** It is made before the module has come, so that an early tap can wake it. */
  #awaitingModule = canRunModule ? new RepairingPlayer(this.#report, this.#showFrames) : null;
  #query;
  #chosen;
  #isOpen = false;

  /** @param {Options} options */
  constructor({ stream, token, askAgain = true, network = "none" }) {
    super();
    this.#query = token ? `?token=${encodeURIComponent(token)}` : "";
    this.#chosen = { askAgain, network, stock: false, volume: 1 };
    /** @type {Status} The latest. */
    this.status = {
      state: "idle",
      failure: "",
      limitation: "",
      transport: null,
      output: null,
      stream,
      title: "",
      position: 0,
      duration: null,
      reserve: 0,
      underruns: 0,
      counts: { received: 0, recovered: 0, sources: {} },
    };
    loading.then((module) => this.#begin(module));
  }

  /** Where the sound goes, or null for the plain stream. */
  get output() {
    return this.#repairing?.output ?? null;
  }

  /** The time of the sound that is being heard, in seconds on the AudioContext's clock. 0 before the first `play`. */
  get now() {
    return this.output?.now ?? 0;
  }

  /** Starts, goes on after a pause, or starts again after the end or a failure. Call it within the user's tap. */
  play() {
    const { state, position, duration } = this.status;
    if (state !== "paused" && !CLOSED_STATES.includes(state)) return;
    const isAtEnd = state === "finished" || (!this.#isOpen && position >= (duration ?? Infinity));
    this.#update({ state: "connecting", failure: "", position: isAtEnd ? 0 : position });
    this.#resume();
  }

  pause() {
    if (CLOSED_STATES.includes(this.status.state)) return;
    this.#engine?.setPaused(true);
    this.#update({ state: "paused" });
  }

  /**
   * Does nothing on the radio and live input.
   * @param {number} seconds
   */
  seek(seconds) {
    if (this.status.title !== "" && this.status.duration === null) return;
    if (this.#isOpen) this.#engine?.seek(seconds);
    this.#update({ position: seconds, state: this.status.state === "finished" ? "paused" : this.status.state });
  }

  /**
   * Changes to another stream, from its start. It plays if the last one was playing, or has finished or failed.
   * @param {string} name
   */
  open(name) {
    this.#update({ stream: name, title: "", position: 0, duration: null, reserve: 0 });
    this.#reopen(["finished", "failed"].includes(this.status.state));
  }

  /**
   * Chooses which of the two signals is heard, at once and without a click.
   * @param {boolean} stock
   */
  setStock(stock) {
    this.#chosen.stock = stock;
    this.output?.setStock(stock);
  }

  /**
   * Loses this listener's datagrams on purpose, from now on. A model that cannot be read makes the state "failed".
   * @param {string} model As `ghostnote-client --loss` spells it, such as "burst:10:4", or "none".
   */
  setNetwork(model) {
    this.#chosen.network = model;
    this.#repairing?.setNetwork(model);
  }

  /**
   * Whether lost packets are asked for again, and a reserve is kept. A change makes a short break in the sound.
   * @param {boolean} askAgain
   */
  setAskAgain(askAgain) {
    this.#chosen.askAgain = askAgain;
    if (this.#repairing) this.#reopen(false);
  }

  /** @param {number} volume A gain from 0 to 1. */
  setVolume(volume) {
    this.#chosen.volume = volume;
    this.#engine?.setVolume(volume);
  }

  get #repairing() {
    return this.#engine instanceof RepairingPlayer ? this.#engine : null;
  }

  /** @param {WebAssembly.Module | string} module */
  #begin(module) {
    if (typeof module === "string") {
      this.#awaitingModule?.rest();
      this.#engine = new PlainPlayer(this.#report);
    } else {
      this.#awaitingModule?.start(module);
      this.#engine = this.#awaitingModule;
    }
    this.setStock(this.#chosen.stock);
    this.setNetwork(this.#chosen.network);
    this.setVolume(this.#chosen.volume);
    this.#update({ limitation: typeof module === "string" ? module : "" });
    if (this.status.state === "connecting") this.#resume();
    else this.#repairing?.rest();
  }

  /** @param {boolean} plays Even if it has stopped. */
  #reopen(plays) {
    const { state } = this.status;
    this.#isOpen = false;
    if (!plays && (state === "paused" || CLOSED_STATES.includes(state))) return;
    this.#update({ state: "connecting", failure: "" });
    this.#resume();
  }

  #resume() {
    const engine = this.#engine;
    if (!engine) return this.#awaitingModule?.wake();
    if (engine instanceof RepairingPlayer && !engine.mayStart) {
      this.#update({ state: "idle" });
      engine.output.context.resume().then(() => this.status.state === "idle" && this.play());
      return;
    }
    const { stream, position, duration } = this.status;
    const name = stream.startsWith("/") ? stream.slice(1) : encodeURIComponent(stream);
    // A place that was chosen before the stream's length was known counts. The place within the radio's piece does not.
    const start = duration !== null || this.status.title === "" ? position : 0;
    if (!this.#isOpen && engine instanceof PlainPlayer) {
      engine.open(new URL(`../stream/${name}.opus${this.#query}`, import.meta.url), start);
    } else if (!this.#isOpen && engine instanceof RepairingPlayer) {
      const socket = new URL(`socket${this.#query}`, import.meta.url).href.replace(/^http/, "ws");
      engine.open({ path: name + this.#query, socket, askAgain: this.#chosen.askAgain, start });
    }
    this.#isOpen = true;
    engine.setPaused(false);
  }

  /** @param {Partial<Status>} changes */
  #update(changes) {
    // A stream that is being opened again is still the same one, though it has yet to be described.
    const known = changes.state === "connecting" && changes.title === "" ? { state: changes.state } : changes;
    this.status = { ...this.status, ...known };
    if (changes.state && CLOSED_STATES.includes(changes.state)) {
      this.#isOpen = false;
      if (changes.state !== "idle") this.#repairing?.rest();
    }
    this.dispatchEvent(new CustomEvent("status", { detail: this.status }));
  }
}
