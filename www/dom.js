// Small helpers that the other scripts share.

export const settings = JSON.parse(document.getElementById("chart-styles").textContent);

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

export function say(text, type = "message") {
  Shiny.notifications.show({ html: html("span", { role: "alert" }, text).outerHTML, id: type, type, duration: 5000 });
}

// An output of plain data, which `draw` is given with its element.
export function bindOutput(selector, draw) {
  class Binding extends Shiny.OutputBinding {
    find(scope) {
      return $(scope).find(selector);
    }
    renderValue(element, value) {
      draw(element, value);
    }
    renderError(element, error) {
      draw(element, null, error.message);
    }
    clearError() {}
    // Shiny's mark would restyle the whole output, and nothing shows it.
    showProgress() {}
  }
  Shiny.outputBindings.register(new Binding(), `snrx ${selector}`);
}
