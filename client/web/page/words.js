// Puts the player's figures and states into plain words.

/** @typedef {import("./player.js").Status} Status */

const STATES = {
  idle: "Ready",
  connecting: "Connecting…",
  buffering: "Buffering…",
  playing: "Playing",
  paused: "Paused",
  reconnecting: "Reconnecting…",
  finished: "Finished",
  failed: "Cannot play.",
};

const TRANSPORTS = { webrtc: "WebRTC over UDP", websocket: "WebSocket", http: "plain HTTP" };

export const figure = (/** @type {number} */ number) => number.toLocaleString("en");

/**
 * @param {number} number
 * @param {string} noun
 */
export const count = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} seconds */
export function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/**
 * Whether the player is playing or trying to, so that the thing to offer is Pause.
 * @param {Status} status
 */
export const isActive = ({ state }) => ["connecting", "buffering", "playing", "reconnecting"].includes(state);

/** @param {Status} status */
export function describeState({ state, failure }) {
  const reason = failure.replace(/ \(\d{3} [^()]*\)$/, ""); // The protocol's status means nothing to a visitor.
  return reason ? `${STATES[state]} ${reason[0].toUpperCase()}${reason.slice(1)}.` : STATES[state];
}

/** @param {Status} status */
export function describeTransport({ transport, underruns }) {
  const carrier = transport ? `The sound comes by ${TRANSPORTS[transport]}.` : "";
  const breaks = underruns > 0 ? `It broke off ${count(underruns, "time")} because this device was busy.` : "";
  return `${carrier} ${breaks}`.trim();
}

/** @param {Status} status */
export function describeLosses({ counts: { recovered, sources } }) {
  const { packet = 0, silence = 0 } = sources;
  const filled = Object.values(sources).reduce((sum, frames) => sum + frames, 0) - packet - silence;
  const lost = recovered + filled + silence;
  const fates = Object.entries({ "got back": recovered, "filled in": filled, "silent": silence })
    .filter(([, frames]) => frames > 0)
    .map(([fate, frames]) => `${frames === lost && lost > 1 ? "all" : figure(frames)} ${fate}`);
  return lost > 0 ? `${count(lost, "packet")} lost: ${fates.join(", ")}.` : "No packets lost so far.";
}

/** @param {Status} status */
export function describeReserve({ reserve, counts }) {
  if (!counts.sources.packet) return "Lost packets are fetched again, and up to a minute of music is held in reserve.";
  const held = reserve < 10 ? reserve.toFixed(1) : Math.round(reserve);
  return `On: ${held} seconds of music are held in reserve. Packets got back: ${figure(counts.recovered)}.`;
}
