// Starts the listener's page: finds a stream, makes the player, and says how the connection is doing.

import { query, setParameter } from "./address.js";
import { BlindTest } from "./blind_test.js";
import { fetchListing } from "./catalogue.js";
import { Comparison } from "./comparison.js";
import { byId, inputById, setText, shortcutKey } from "./dom.js";
import { PlaybackControls } from "./playback_controls.js";
import { Player } from "./player.js";
import { describeState, describeTransport } from "./words.js";

/** While it waits, the list is asked for this often, since the server may have other music or another token. */
const RELIST_INTERVAL_MS = 3000;

const token = query.get("token");

/** @type {{player: Player, controls: PlaybackControls} | null} Null until a stream's name is known. */
let running = null;

/**
 * @param {import("./player.js").State} state
 * @param {string} words
 */
function showState(state, words) {
  byId("status").dataset.state = state;
  byId("retry").hidden = state !== "failed";
  setText("state", words);
}

function askForToken() {
  showState("idle", "Needs a token");
  if (!byId("token-form").hidden) return;
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  document.body.classList.add("locked");
  byId("token-form").hidden = false;
  setText("token-note", `${token ? "That token was not accepted. " : ""}Whoever runs the server can give you one.`);
  byId("token").focus();
}

/** @param {SubmitEvent} event */
function useToken(event) {
  event.preventDefault();
  setParameter("token", inputById("token").value.trim());
  location.reload();
}

/** @param {import("./player.js").Status} status */
function showStatus(status) {
  if (!byId("token-form").hidden) return askForToken();
  if (status.state === "failed" && byId("retry").hidden) loadStreams();
  showState(status.state, describeState(status));
  setText("transport", describeTransport(status));
  setText("limitation-reason", status.limitation);
  byId("limitation").hidden = !status.limitation;
  document.body.classList.toggle("plain", Boolean(status.limitation));
}

/**
 * @param {Player} player
 * @param {PlaybackControls} controls
 * @param {Comparison} comparison
 */
function listenToKeys(player, controls, comparison) {
  document.addEventListener("keydown", (event) => {
    if (document.querySelector("dialog[open], .locked")) return;
    const key = shortcutKey(event);
    // On a control, the space bar works that control.
    if (key === "k" || (key === " " && event.target === document.body)) controls.toggle();
    else if (player.status.limitation) return;
    else if (key === "s") comparison.flip();
    else if (/^[1-4]$/.test(key)) comparison.pickPreset(Number(key) - 1);
    else return;
    event.preventDefault();
  });
}

/** @param {string} stream */
function start(stream) {
  const askAgain = query.get("recover") !== "none";
  const player = new Player({ stream, token, askAgain });
  Object.assign(globalThis, { player });
  player.addEventListener("status", () => showStatus(player.status));
  const controls = new PlaybackControls(player);
  const comparison = new Comparison(player, askAgain);
  new BlindTest(player, comparison);
  listenToKeys(player, controls, comparison);
  showStatus(player.status);
  byId("main").inert = false;
  if (query.get("autoplay") === "1") player.play();
  return { player, controls };
}

/**
 * A stream that the address names plays without the list, so then it is no failure if the list cannot be had.
 * @param {boolean} [isRetry] Then any stream will do, if the server does not have that one.
 */
async function loadStreams(isRetry = false) {
  const listing = await fetchListing(token).catch(() => undefined);
  if (listing === null) return askForToken();
  if (listing?.streams.length) {
    running ??= start(listing.streams[0].name);
    running.controls.setListing(listing, isRetry);
  } else if (!running) {
    showState("failed", listing ? "The server has nothing to play yet." : "The server does not answer.");
  }
}

function retry() {
  if (running) running.player.play();
  else showState("connecting", "Loading");
  loadStreams(true);
}

function relistWhileWaiting() {
  const state = running?.player.status.state;
  const isWaiting = byId("token-form").hidden && (state === "connecting" || state === "reconnecting");
  (isWaiting ? loadStreams() : Promise.resolve()).then(() => setTimeout(relistWhileWaiting, RELIST_INTERVAL_MS));
}

byId("main").inert = true;
byId("retry").addEventListener("click", retry);
byId("token-form").addEventListener("submit", useToken);
const named = query.get("stream");
if (named) running = start(named);
loadStreams();
setTimeout(relistWhileWaiting, RELIST_INTERVAL_MS);
