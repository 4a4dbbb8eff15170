// Puts the title and the controls on the lock screen, where the browser offers that.

import { isActive } from "./words.js";

/** @typedef {import("./player.js").Player} Player */

const SKIP_SECONDS = 10;

/**
 * @param {MediaSessionAction} action
 * @param {MediaSessionActionHandler | null} handler Null takes the control away.
 */
function offer(action, handler) {
  try {
    navigator.mediaSession.setActionHandler(action, handler);
  } catch {
    // A browser throws for an action that it does not know, and then has no such control.
  }
}

/**
 * @param {Player} player
 * @param {number | null} duration
 */
function offerSeeking(player, duration) {
  /** @param {(details: MediaSessionActionDetails) => number} target */
  const seekTo = (target) => (duration ? (/** @type {MediaSessionActionDetails} */ details) => {
    player.seek(Math.max(0, Math.min(target(details), duration)));
  } : null);
  offer("seekto", seekTo(({ seekTime }) => seekTime ?? 0));
  offer("seekbackward", seekTo(({ seekOffset }) => player.status.position - (seekOffset ?? SKIP_SECONDS)));
  offer("seekforward", seekTo(({ seekOffset }) => player.status.position + (seekOffset ?? SKIP_SECONDS)));
}

let shownTrack = "";

/**
 * @param {Player} player
 * @param {{title: string, previous: (() => void) | null, next: (() => void) | null}} track
 */
export function showMediaSession(player, { title, previous, next }) {
  if (!("mediaSession" in navigator)) return;
  const session = navigator.mediaSession;
  const { state, position, duration } = player.status;
  const track = JSON.stringify([title, duration, Boolean(previous), Boolean(next)]);
  if (track !== shownTrack) {
    shownTrack = track;
    session.metadata = new MediaMetadata({ title, artist: "Ghostnote" });
    offer("play", () => player.play());
    offer("pause", () => player.pause());
    offer("previoustrack", previous);
    offer("nexttrack", next);
    offerSeeking(player, duration);
  }
  session.playbackState = isActive(player.status) ? "playing" : state === "idle" ? "none" : "paused";
  session.setPositionState?.(duration ? { duration, position: Math.max(0, Math.min(position, duration)) } : undefined);
}
