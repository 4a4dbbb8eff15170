// The player as a page sees it. It has no user interface.

/** @typedef {"idle" | "connecting" | "buffering" | "playing" | "paused" | "reconnecting" | "finished" | "failed"} State */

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
 * @property {boolean} needsToken The failure is that the server wants a token, or another one.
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

/**
 * Plays one of the server's streams. It finds the server from this script's own address. Every setter may be called in
 * any state.
 *
 * Events, both `CustomEvent`s:
 * - "status", with a `Status` as its detail: at each change of state, and four times a second while it plays.
 * - "frames", with an array of `Frame`s in order. After a seek or a pause, frames that were reported for later than
 *   the first new one are not heard. None is sent while the page is hidden.
 *
 * It keeps a media element playing with the sound, so that the page's Media Session is shown.
 */
export class Player extends EventTarget {
  /** @param {Options} options */
  constructor(options) {
    super();
    /** @type {Status} The latest. */
    this.status = {
      state: "idle",
      failure: "",
      needsToken: false,
      limitation: "",
      transport: null,
      output: null,
      stream: options.stream,
      title: "",
      position: 0,
      duration: null,
      reserve: 0,
      underruns: 0,
      counts: { received: 0, recovered: 0, sources: {} },
    };
  }

  /** The time of the sound that is being heard, in seconds on the AudioContext's clock. 0 before the first `play`. */
  get now() {
    return 0;
  }

  /** Starts, goes on after a pause, or starts again after the end or a failure. Call it within the user's tap. */
  play() {}

  pause() {}

  /**
   * Does nothing on the radio and live input.
   * @param {number} seconds
   */
  seek(seconds) {
    void seconds;
  }

  /**
   * Changes to another stream, from its start. It plays if the last one was playing or has just finished.
   * @param {string} name
   */
  open(name) {
    void name;
  }

  /**
   * Chooses which of the two signals is heard, at once and without a click.
   * @param {boolean} stock
   */
  setStock(stock) {
    void stock;
  }

  /**
   * Loses this listener's datagrams on purpose, from now on. A model that cannot be read makes the state "failed".
   * @param {string} model As `ghostnote-client --loss` spells it, such as "burst:10:4", or "none".
   */
  setNetwork(model) {
    void model;
  }

  /**
   * Whether lost packets are asked for again, and a reserve is kept. A change makes a short break in the sound.
   * @param {boolean} askAgain
   */
  setAskAgain(askAgain) {
    void askAgain;
  }

  /** @param {number} volume A gain from 0 to 1. */
  setVolume(volume) {
    void volume;
  }
}
