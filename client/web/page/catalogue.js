// The server's list of streams, and the dialog in which one is chosen.

import { byId, create, inputById, setText, typedById } from "./dom.js";
import { clock, figure } from "./words.js";

/** @typedef {{name: string, title: string, seconds: number | null}} Stream */
/** @typedef {{total: number, streams: Stream[]}} Listing */

const SHOWN_STREAMS = 100;
const TIMEOUT_MS = 15000;

/**
 * Rejects if the server does not answer with a list.
 * @param {string | null} token
 * @returns {Promise<Listing | null>} Null if the token is missing or wrong.
 */
export async function fetchListing(token) {
  const address = new URL("streams.json", import.meta.url);
  if (token) address.search = `token=${encodeURIComponent(token)}`;
  const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 401) return null;
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return response.json();
}

/** A search ignores case and accents. */
const fold = (/** @type {string} */ text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

export class Catalogue {
  #dialog = typedById("chooser", HTMLDialogElement);
  #search = inputById("search");
  #onChoose;
  /** @type {Listing} */
  #listing = { total: 0, streams: [] };
  /** @type {Map<string, number>} */
  #indexOfName = new Map();
  /** @type {string[] | null} These are made when the dialog is first opened. */
  #searchTexts = null;
  #current = "";

  /** @param {(name: string) => void} onChoose */
  constructor(onChoose) {
    this.#onChoose = onChoose;
    this.#search.addEventListener("input", () => this.#showMatches());
    byId("chooser-close").addEventListener("click", () => this.#dialog.close());
  }

  /** @param {Listing} listing */
  fill(listing) {
    this.#listing = listing;
    this.#indexOfName = new Map(listing.streams.map((stream, index) => [stream.name, index]));
    this.#searchTexts = null;
  }

  /**
   * @param {string} name
   * @param {number} [step] 1 gives the stream after the named one, and -1 the one before.
   * @returns {Stream | undefined}
   */
  find(name, step = 0) {
    const index = this.#indexOfName.get(name);
    return index === undefined ? undefined : this.#listing.streams[index + step];
  }

  /** @param {string} name */
  hasOtherThan(name) {
    return this.#listing.streams.some((stream) => stream.name !== name);
  }

  /** @param {string} current The name of the stream that is open. */
  showChooser(current) {
    this.#current = current;
    this.#search.value = "";
    this.#showMatches();
    this.#dialog.showModal();
    byId("tracks").querySelector('[aria-current="true"]')?.scrollIntoView({ block: "center" });
    // On a touch screen, focus in the field would raise a keyboard over the list.
    if (matchMedia("(hover: hover)").matches) this.#search.focus();
  }

  /** Without a search, a long list shows the part around the current stream. */
  #showMatches() {
    const { streams, total } = this.#listing;
    const texts = (this.#searchTexts ??= streams.map(({ title, name }) => fold(`${title} ${name}`)));
    const wanted = fold(this.#search.value).split(/\s+/).filter(Boolean);
    const found = streams.filter((_, index) => wanted.every((word) => texts[index].includes(word)));
    const middle = wanted.length > 0 ? 0 : (this.#indexOfName.get(this.#current) ?? 0);
    const start = Math.max(0, Math.min(middle - SHOWN_STREAMS / 2, found.length - SHOWN_STREAMS));
    byId("tracks").replaceChildren(...found.slice(start, start + SHOWN_STREAMS).map((stream) => this.#row(stream)));
    byId("tracks").scrollTop = 0;
    const notes = [
      found.length === 0 && "No title has that in it.",
      found.length > SHOWN_STREAMS && `These are ${SHOWN_STREAMS} of ${figure(found.length)}. Search for the others.`,
      total > streams.length && `Only the first ${figure(streams.length)} of ${figure(total)} can be searched.`,
    ];
    setText("tracks-note", notes.filter(Boolean).join(" "));
  }

  /** @param {Stream} stream */
  #row({ name, title, seconds }) {
    const button = create("button", create("bdi", title || name), create("small", seconds ? clock(seconds) : ""));
    button.setAttribute("aria-current", String(name === this.#current));
    button.addEventListener("click", () => {
      this.#dialog.close();
      this.#onChoose(name);
    });
    return create("li", button);
  }
}
