// Small helpers that the other scripts share.

export const settings = JSON.parse(document.body.dataset.settings);

// Text always goes in as text nodes, never as markup.
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.filter((child) => child !== null && child !== undefined));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function listen(type, selector, handler, options) {
  const delegate = (event) => {
    const target = event.target.closest?.(selector);
    if (target) handler(target, event);
  };
  document.addEventListener(type, delegate, options);
}

// Storage can be full, or turned off.
export const stored = (area) => ({
  get(key) {
    try {
      return JSON.parse(window[area].getItem(`snrx ${location.pathname} ${key}`));
    } catch {
      return null;
    }
  },
  set(key, value) {
    try {
      window[area].setItem(`snrx ${location.pathname} ${key}`, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  },
});
