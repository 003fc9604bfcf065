// Updates a slot's HTML in place, so that focus, scrolling and a slider's drag survive.

let dragged = null;
export const setDragged = (slider) => (dragged = slider);

export function patch(slot, markup) {
  const template = document.createElement("template");
  template.innerHTML = markup ?? "";
  patchChildren(slot, template.content);
}

// Nodes match only if they are the same control, so one never inherits another's typing.
function identity(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  const role = node.dataset.key ?? node.dataset.act ?? node.classList[0] ?? "";
  return `${node.nodeName} ${role}`;
}

function patchChildren(parent, source) {
  const spare = new Map();
  for (const child of parent.childNodes) {
    const key = identity(child);
    spare.has(key) ? spare.get(key).push(child) : spare.set(key, [child]);
  }
  const wanted = [...source.childNodes].map((fresh) => {
    const old = spare.get(identity(fresh))?.shift();
    return old ? patchNode(old, fresh) : fresh;
  });
  for (const unused of spare.values()) unused.forEach((node) => node.remove());
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function patchNode(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  // A new range would move the thumb out from under the pointer.
  if (old === dragged) {
    old.deferred = fresh;
    return old;
  }
  for (const { name } of [...old.attributes]) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  if (!old.matches(".chart, .swatch")) patchChildren(old, fresh);
  return old;
}

export function endDrag() {
  const slider = dragged;
  dragged = null;
  if (slider?.deferred) patchNode(slider, slider.deferred);
  if (slider) slider.deferred = null;
}

// Show the server's value in each control that the planner is not in the middle of using.
export function showValues(isInUse) {
  for (const control of document.querySelectorAll("input[data-act], select, textarea")) {
    if (control === dragged || control.type === "file" || isInUse(control)) continue;
    if (control.type === "checkbox") {
      control.checked = control.defaultChecked;
    } else if (control.tagName === "SELECT") {
      const index = [...control.options].findIndex((option) => option.defaultSelected);
      if (control.selectedIndex !== Math.max(index, 0)) control.selectedIndex = Math.max(index, 0);
    } else if (control.value !== control.defaultValue) {
      control.value = control.defaultValue;
    }
  }
}
