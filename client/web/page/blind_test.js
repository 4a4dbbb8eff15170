// The blind game. Which of A and B is Ghostnote is kept in this module, and reaches the page only with the score.

import { buttonById, byId, create, setText, shortcutKey, typedById } from "./dom.js";
import { describeState, isActive } from "./words.js";

/** @typedef {import("./player.js").Player} Player */
/** @typedef {import("./comparison.js").Comparison} Comparison */
/** @typedef {"a" | "b"} Side */

const ROUNDS = 5;
const POOR_WIFI = "burst:10:4";
/** @type {Side[]} */
const SIDES = ["a", "b"];

/**
 * The chance that tossing a coin gets at least so many rounds right.
 * @param {number} right
 */
function chanceOfGuessing(right) {
  let chance = 0;
  for (let score = 0, ways = 1; score <= ROUNDS; ways *= (ROUNDS - score) / (score + 1), score++) {
    if (score >= right) chance += ways / 2 ** ROUNDS;
  }
  return chance;
}

/** @param {number} right */
function verdict(right) {
  const chance = chanceOfGuessing(right);
  const odds = `Guessing does at least this well ${Math.round(100 * chance)}% of the time`;
  if (right === 0) return "You took stock Opus for the repaired one every time.";
  return chance < 0.05 ? `${odds}, so you very likely heard the difference.` : `${odds}, so it could be luck.`;
}

/**
 * @param {{repaired: Side, picked: Side}} answer
 * @param {number} index
 */
function answerRow({ repaired, picked }, index) {
  const right = repaired === picked;
  const row = create("li", `Round ${index + 1}: `, create("b", right ? "right" : "wrong"));
  row.append(`. Ghostnote was ${repaired.toUpperCase()}.`);
  row.classList.toggle("wrong", !right);
  return row;
}

export class BlindTest {
  #player;
  #comparison;
  #dialog = typedById("game", HTMLDialogElement);
  /** @type {{repaired: Side, picked: Side}[]} */
  #answers = [];
  /** @type {Side} */
  #repaired = "a";
  /** @type {Side} */
  #hearing = "a";
  /** @type {Set<Side>} The sides that have really sounded in this round. */
  #heard = new Set();
  #wasActive = false;

  /**
   * @param {Player} player
   * @param {Comparison} comparison
   */
  constructor(player, comparison) {
    this.#player = player;
    this.#comparison = comparison;
    player.addEventListener("status", () => this.#asking && this.#showQuestion());
    byId("game-start").addEventListener("click", () => this.#open());
    byId("game-again").addEventListener("click", () => this.#start());
    byId("game-close").addEventListener("click", () => this.#dialog.close());
    this.#dialog.addEventListener("close", () => this.#leave());
    for (const side of SIDES) {
      byId(`hear-${side}`).addEventListener("click", () => this.#hear(side));
      byId(`pick-${side}`).addEventListener("click", () => this.#pick(side));
      document.addEventListener("keydown", (event) => {
        if (this.#asking && shortcutKey(event) === side) this.#hear(side);
      });
    }
    buttonById("game-start").disabled = false;
  }

  get #asking() {
    return this.#dialog.open && this.#answers.length < ROUNDS;
  }

  #open() {
    this.#wasActive = isActive(this.#player.status);
    this.#dialog.showModal();
    this.#start();
  }

  #leave() {
    if (!this.#wasActive && isActive(this.#player.status)) this.#player.pause();
    this.#comparison.restore();
  }

  #start() {
    this.#answers = [];
    byId("game-question").hidden = false;
    byId("game-result").hidden = true;
    this.#startRound();
  }

  #startRound() {
    this.#repaired = Math.random() < 0.5 ? "a" : "b";
    this.#heard.clear();
    this.#hear("a");
    byId("hear-a").focus();
  }

  /** @param {Side} side */
  #hear(side) {
    this.#hearing = side;
    this.#comparison.override({ stock: side !== this.#repaired, network: POOR_WIFI, askAgain: false });
    if (!isActive(this.#player.status)) this.#player.play();
    this.#showQuestion();
  }

  /** @param {Side} picked */
  #pick(picked) {
    this.#answers.push({ repaired: this.#repaired, picked });
    if (this.#asking) this.#startRound();
    else this.#showScore();
  }

  #showQuestion() {
    const { status } = this.#player;
    if (status.state === "playing") this.#heard.add(this.#hearing);
    const heardBoth = this.#heard.size === SIDES.length;
    for (const side of SIDES) {
      byId(`hear-${side}`).setAttribute("aria-pressed", String(side === this.#hearing));
      buttonById(`pick-${side}`).disabled = !heardBoth;
    }
    setText("game-round", `Round ${this.#answers.length + 1} of ${ROUNDS}`);
    const advice = heardBoth ? "Go back and forth as often as you like." : "Listen to both, then choose.";
    const trouble = `${describeState(status)}${isActive(status) ? "" : " · Press A or B to play."}`;
    setText("game-note", status.state === "playing" ? advice : trouble);
  }

  #showScore() {
    const right = this.#answers.filter(({ repaired, picked }) => repaired === picked).length;
    setText("game-score", `${right} of ${ROUNDS} right`);
    setText("game-verdict", verdict(right));
    byId("game-answers").replaceChildren(...this.#answers.map(answerRow));
    byId("game-question").hidden = true;
    byId("game-result").hidden = false;
    byId("game-score").focus();
  }
}
