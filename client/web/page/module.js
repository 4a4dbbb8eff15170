// ghostnote.wasm, which is the C++ client, as an object. client/web/module/exports.cpp has the other side.

/** @typedef {"connect" | "disconnect" | "write" | "send"} TaskKind */

/**
 * @typedef {object} DecodedFrame Its samples are valid only during the call that brings it.
 * @property {import("./player.js").Source} source
 * @property {boolean} received
 * @property {number} offset Where its sound begins in the block that is being made, in samples.
 * @property {number} channels
 * @property {Float32Array} repaired Interleaved, at 48 kHz.
 * @property {Float32Array} stock
 */

/**
 * @typedef {Pick<import("./player.js").Status, "state" | "failure" | "title" | "position" | "duration" | "reserve">}
 *   SessionStatus
 */

/**
 * @typedef {object} Host What the module calls. Neither may call the module.
 * @property {(kind: TaskKind, bytes: Uint8Array) => void} doTask The bytes are valid only during the call.
 * @property {(frame: DecodedFrame) => void} takeFrame
 */

/** @type {TaskKind[]} In the order of `NetworkTask::Kind`. */
const TASK_KINDS = ["connect", "disconnect", "write", "send"];

/** The C library links a few system calls, for its own last words. None is supported. */
const WASI_ENOSYS = 52;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** One stream at a time. Times are in milliseconds. If a method throws, the object is of no more use. */
export class Client {
  /** @type {Record<string, (...values: number[]) => number>} */
  #call;
  /** @type {WebAssembly.Memory} */
  #memory;
  #status = "";

  /**
   * @param {WebAssembly.Module} module
   * @param {Host} host
   */
  constructor(module, host) {
    /** @type {Record<string, (...values: number[]) => void>} */
    const env = {
      page_do_task: (kind, at, size) => host.doTask(TASK_KINDS[kind], this.#bytes(at, size)),
      page_take_frame: (source, sourceSize, received, offset, channels, repaired, stock, values) =>
        host.takeFrame({
          source: /** @type {import("./player.js").Source} */ (this.#text(source, sourceSize)),
          received: received !== 0,
          offset,
          channels,
          repaired: this.#floats(repaired, values),
          stock: this.#floats(stock, values),
        }),
      page_take_status: (at, size) => {
        this.#status = this.#text(at, size);
      },
      page_throw: (at, size) => {
        throw new Error(this.#text(at, size));
      },
    };
    const wasi = new Proxy({}, { get: () => () => WASI_ENOSYS });
    const { exports } = new WebAssembly.Instance(module, { env, wasi_snapshot_preview1: wasi });
    this.#call = /** @type {Record<string, (...values: number[]) => number>} */ (exports);
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#call._initialize();
  }

  /**
   * @param {{path: string, askAgain: boolean, start: number, rate: number}} stream `start` is in seconds.
   * @param {number} now
   */
  open({ path, askAgain, start, rate }, now) {
    this.#give(path);
    this.#call.open(Number(askAgain), start, rate, now);
  }

  /** @param {number} now */
  connected(now) {
    this.#call.connected(now);
  }

  /**
   * @param {string} cause
   * @param {number} now
   */
  disconnected(cause, now) {
    this.#give(cause);
    this.#call.disconnected(now);
  }

  /** @param {number} now */
  networkChanged(now) {
    this.#call.network_changed(now);
  }

  /**
   * @param {Uint8Array} bytes
   * @param {number} now
   */
  receiveBytes(bytes, now) {
    this.#give(bytes);
    this.#call.receive_bytes(now);
  }

  /**
   * @param {Uint8Array} bytes
   * @param {number} now
   */
  receiveDatagram(bytes, now) {
    this.#give(bytes);
    this.#call.receive_datagram(now);
  }

  /**
   * @param {string} model
   * @param {number} seed
   * @param {number} now
   */
  setLoss(model, seed, now) {
    this.#give(model);
    this.#call.set_loss(seed, now);
  }

  /** @param {boolean} paused */
  setPaused(paused) {
    this.#call.set_paused(Number(paused));
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#call.seek(seconds);
  }

  /**
   * Has the host do the tasks that are due.
   * @param {number} now
   * @returns {number} When to call again, if nothing happens first.
   */
  advance(now) {
    return this.#call.advance(now);
  }

  /**
   * @param {number} samples
   * @param {number} now
   * @returns {Float32Array} Four channels, one after another: left and right as repaired, and then as stock.
   */
  render(samples, now) {
    const interleaved = this.#floats(this.#call.render(samples, now), 4 * samples);
    const planes = new Float32Array(4 * samples);
    for (let channel = 0; channel < 4; channel++) {
      const first = (channel >> 1) * 2 * samples + (channel & 1);
      for (let i = 0; i < samples; i++) planes[channel * samples + i] = interleaved[first + 2 * i];
    }
    return planes;
  }

  /** @returns {SessionStatus} */
  status() {
    this.#call.report_status();
    return JSON.parse(this.#status);
  }

  /** @param {string | Uint8Array} input */
  #give(input) {
    const bytes = typeof input === "string" ? encoder.encode(input) : input;
    this.#bytes(this.#call.input(bytes.length), bytes.length).set(bytes);
  }

  // The memory may have grown, so a view of it is never kept.

  /** @type {(at: number, size: number) => Uint8Array} */
  #bytes = (at, size) => new Uint8Array(this.#memory.buffer, at, size);

  /** @type {(at: number, count: number) => Float32Array} */
  #floats = (at, count) => new Float32Array(this.#memory.buffer, at, count);

  /** @type {(at: number, size: number) => string} */
  #text = (at, size) => decoder.decode(this.#bytes(at, size));
}
