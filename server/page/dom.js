// Building blocks. Whatever comes from the server is set as text, never as markup.
const SHAPES = new Set(["svg", "line", "polyline", "circle", "text"]);
const MOST_COLUMNS_WHEN_NARROW = 3;

// An attribute or a child that is false or missing is left out. One named on... is a handler.
export function h(tag, attributes = {}, ...children) {
  const node = SHAPES.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  const isGiven = (value) => value !== false && value !== undefined && value !== null;
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (isGiven(value)) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => isGiven(child) && child !== ""));
  return node;
}

// Makes the children of `shown` like those of `wanted`. A node that can stay does, so that it keeps
// the focus, and a click that has begun on it still ends there.
export function patch(shown, wanted) {
  const children = [...wanted.childNodes];
  children.forEach((child, at) => {
    const old = shown.childNodes[at];
    if (!old) return shown.append(child);
    if (old.nodeName !== child.nodeName) return old.replaceWith(child);
    if (old.nodeType === Node.TEXT_NODE) {
      if (old.data !== child.data) old.data = child.data;
      return undefined;
    }
    const { value, checked, onsubmit } = child;
    for (const name of new Set([...old.getAttributeNames(), ...child.getAttributeNames()])) {
      if (!child.hasAttribute(name)) old.removeAttribute(name);
      else if (old.getAttribute(name) !== child.getAttribute(name)) {
        old.setAttribute(name, child.getAttribute(name));
      }
    }
    patch(old, child);
    old.onsubmit = onsubmit;
    return old.matches("input, select") && Object.assign(old, { value, checked });
  });
  while (shown.childNodes.length > children.length) shown.lastChild.remove();
}

// The address of a view of a model or an alias. Empty parameters are left out.
export function addressOf(name, view = "", parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  return `#/${encodeURIComponent(name)}${view && `/${view}`}${`?${query}`.replace(/^\?$/, "")}`;
}

// Shows the view afresh, even if it is the one that is shown.
export function go(address) {
  if (location.hash === address) dispatchEvent(new Event("hashchange"));
  else location.hash = address;
}

export const link = (address, ...text) => h("a", { href: address }, text);
export const note = (text) => h("p", { class: "note" }, text);
export const problem = (text) => h("p", { class: "bad", role: "alert" }, text);
export const card = (title, ...content) => h("section", {}, h("h2", {}, title), content);

// A column is its name; one that starts with # holds numbers.
export function table(columns, rows, ifEmpty) {
  if (rows.length === 0) return note(ifEmpty);
  const names = columns.map((column) => column.replace(/^#/, ""));
  const classOf = (at) => columns[at].startsWith("#") && "number";
  return h("table", { class: columns.length > MOST_COLUMNS_WHEN_NARROW && "wide" },
    h("thead", {}, h("tr", {}, names.map((name, at) => h("th", { class: classOf(at) }, name)))),
    h("tbody", {}, rows.map((row) => h("tr", {}, row.map(
      (cell, at) => h("td", { class: classOf(at), "data-column": names[at] }, cell))))));
}

export function field(label, name, value, placeholder) {
  return h("label", {}, label, h("input", { name, value: value ?? "", placeholder }));
}

export function tick(label, name, checked) {
  return h("label", {}, h("input", { type: "checkbox", name, checked: Boolean(checked) }), ` ${label}`);
}

// `options` maps each value to its words.
export function choice(label, name, value, options) {
  return h("label", {}, label, h("select", { name }, Object.entries(options).map(
    ([each, words]) => h("option", { value: each, selected: each === value }, words))));
}

// `submit` gets the fields by name, and the value of the button. What it throws is shown in the form.
export function form(submit, ...content) {
  const onsubmit = async (event) => {
    event.preventDefault();
    const alert = event.target.lastChild;
    alert.textContent = "";
    try {
      await submit(Object.fromEntries(new FormData(event.target)), event.submitter?.value);
    } catch (error) {
      alert.textContent = error.message;
    }
  };
  return h("form", { onsubmit }, content, problem(""));
}
