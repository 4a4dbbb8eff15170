// The page's side of the client: it joins the worker to the output and to WebRTC.

import { Output } from "./output.js";
import { WebRtcLink } from "./webrtc.js";

/** @typedef {import("./player.js").Status} Status */
/** @typedef {import("./worker.js").Command} Command */

/** By then all that was queued has been played, and the sound card can sleep. */
const SUSPEND_AFTER_MS = 1500;

/**
 * A browser shows the lock screen's controls only while a media element plays something of over five seconds. The
 * music cannot go through one without being resampled and delayed, so this one plays silence beside it.
 */
function silentElement() {
  const samples = 10 * 8000;
  const wav = new Uint8Array(44 + samples).fill(128);
  wav.set(new TextEncoder().encode("RIFF----WAVEfmt --------------------data"));
  const fields = { 4: 36 + samples, 16: 16, 20: 0x10001, 24: 8000, 28: 8000, 32: 0x80001, 40: samples };
  for (const [at, value] of Object.entries(fields)) new DataView(wav.buffer).setUint32(Number(at), value, true);
  return Object.assign(new Audio(URL.createObjectURL(new Blob([wav], { type: "audio/wav" }))), { loop: true });
}

export class RepairingPlayer {
  output = new Output();

  #worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  #element = silentElement();
  #report;
  #showFrames;
  /** @type {WebRtcLink | null} */
  #webrtc = null;
  #serial = 0;
  #volume = 1;
  #timer = 0;
  #isResting = false;

  /**
   * @param {(changes: Partial<Status>) => void} report
   * @param {(frames: import("./player.js").Frame[]) => void} showFrames
   */
  constructor(report, showFrames) {
    this.#report = report;
    this.#showFrames = showFrames;
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = () => report({ state: "failed", failure: "the player did not load; reload the page" });
    // This is how a phone says that the headphones are out, or that another app has taken the sound.
    this.#element.onpause = () => this.#element.paused && this.#interrupt();
  }

  /** @param {WebAssembly.Module} module */
  start(module) {
    const { port1, port2 } = new MessageChannel();
    this.#command({ type: "start", module, output: port1 }, [port1]);
    this.output.start(port2);
    addEventListener("online", () => this.#command({ type: "online" }));
    const wantFrames = () => this.#command({ type: "frames", wanted: !document.hidden });
    document.addEventListener("visibilitychange", wantFrames);
    wantFrames();
  }

  /** @param {Pick<import("./worker.js").Stream, "path" | "socket" | "askAgain" | "start">} stream */
  open(stream) {
    const rate = this.output.context.sampleRate;
    this.#command({ type: "open", stream: { ...stream, rate, serial: ++this.#serial } });
  }

  /** @param {boolean} paused */
  setPaused(paused) {
    this.#command({ type: "pause", paused, serial: ++this.#serial });
    this.output.setGain(paused ? 0 : this.#volume);
    if (paused) this.rest();
    else this.wake();
  }

  /** Before the visitor has touched the page, only a context that runs shows that the browser allows sound. */
  get mayStart() {
    return navigator.userActivation?.hasBeenActive !== false || this.output.context.state === "running";
  }

  /** Lets the sound card sleep, once it has played what it has. */
  rest() {
    clearTimeout(this.#timer);
    this.#isResting = true;
    this.#element.pause();
    this.#timer = setTimeout(() => this.output.context.suspend(), SUSPEND_AFTER_MS);
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#command({ type: "seek", seconds, serial: ++this.#serial });
  }

  /** @param {string} model */
  setNetwork(model) {
    this.#command({ type: "network", model });
  }

  /** @param {number} volume */
  setVolume(volume) {
    this.#volume = volume;
    this.output.setGain(volume);
  }

  /** Safari starts sound only if this is called within the tap, even if there is nothing to play yet. */
  wake() {
    const { context } = this.output;
    clearTimeout(this.#timer);
    this.#isResting = false;
    context.onstatechange = null; // Until it runs, a change may be the end of an earlier rest.
    context.resume().then(() => (context.onstatechange = () => context.state !== "running" && this.#interrupt()));
    // Otherwise an iPhone's silent switch would mute it.
    Object.assign(Reflect.get(navigator, "audioSession") ?? {}, { type: "playback" });
    this.#element.play().catch(() => {}); // The music plays without it.
  }

  /** The browser has stopped the sound, as for a phone call. That is a pause. */
  #interrupt() {
    if (this.#isResting) return;
    this.setPaused(true);
    this.#report({ state: "paused" });
  }

  /**
   * @param {Command} command
   * @param {Transferable[]} [transferred]
   */
  #command(command, transferred = []) {
    this.#worker.postMessage(command, transferred);
  }

  /** @param {import("./worker.js").Report} report */
  #receive(report) {
    if (report.type === "status" && report.serial === this.#serial) {
      this.#report({ ...report.status, output: this.output.kind, underruns: this.output.underruns });
    } else if (report.type === "frames") {
      this.#showFrames(report.frames.map((frame) => ({ ...frame, time: this.output.timeOf(frame.sample) })));
    } else if (report.type !== "status") {
      this.#signal(report).catch(() => {}); // Without WebRTC, the WebSocket goes on carrying the audio.
    }
  }

  /** @param {Extract<import("./worker.js").Report, {type: "connected" | "disconnected" | "answer"}>} report */
  async #signal(report) {
    if (report.type === "answer" && report.sdp) {
      if (report.link === this.#webrtc?.link) await this.#webrtc.accept(report.sdp);
      return;
    }
    this.#webrtc?.close();
    this.#webrtc = null;
    if (report.type === "connected" && WebRtcLink.isSupported) {
      this.#webrtc = new WebRtcLink(this.#worker, report.link);
      this.#command({ type: "offer", link: report.link, sdp: await this.#webrtc.offer() });
    }
  }
}
