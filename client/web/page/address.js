// Reads the page's query, and keeps the address bar in step with the page.

// A plus sign in a token or a name stands for itself, and not for a space.
export const query = new URLSearchParams(location.search.replaceAll("+", "%2B"));

/**
 * Changes one parameter without adding to the browser's history.
 * @param {string} name
 * @param {string | null} value Null removes the parameter.
 */
export function setParameter(name, value) {
  if (query.get(name) === value) return;
  if (value === null) query.delete(name);
  else query.set(name, value);
  const address = new URL(location.href);
  address.search = query.toString().replaceAll("+", "%20");
  history.replaceState(null, "", address);
}
