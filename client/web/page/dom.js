// Small helpers for the page's elements. Text only ever goes into textContent, so no title can become markup.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function typedById(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`The page has no ${type.name} with the id "${id}".`);
  return element;
}

export const byId = (/** @type {string} */ id) => typedById(id, HTMLElement);
export const buttonById = (/** @type {string} */ id) => typedById(id, HTMLButtonElement);
export const inputById = (/** @type {string} */ id) => typedById(id, HTMLInputElement);

/**
 * Leaves text alone that is right already, so that it can be selected and is not announced again.
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {...(Node | string)} children
 */
export function create(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/**
 * Moves a slider that starts at 0, and colours its track up to the thumb.
 * @param {HTMLInputElement} slider
 * @param {number} value
 * @param {string} words What a screen reader says for the value.
 */
export function setSlider(slider, value, words) {
  slider.valueAsNumber = value;
  slider.style.setProperty("--filled", `${(100 * slider.valueAsNumber) / Number(slider.max)}%`);
  slider.setAttribute("aria-valuetext", words);
}

/**
 * The key in lower case, or "" if it is held down, is part of a browser's shortcut, or is being typed into a field.
 * @param {KeyboardEvent} event
 */
export function shortcutKey(event) {
  const typing = event.target instanceof HTMLInputElement && !["range", "checkbox"].includes(event.target.type);
  return typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey ? "" : event.key.toLowerCase();
}
