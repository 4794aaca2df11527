// What every part of the page uses. The scripts are plain ones, loaded in the order that html.py gives.
"use strict";

const $ = (selector, within = document) => within.querySelector(selector);
const DATA = JSON.parse($("#data").textContent);
const DURATION = DATA.result.audio.duration;
const NEAR = 0.002; // seconds: a browser may seek to just short of where it was sent

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const middle = ({ start, end }) => (start + end) / 2;
const percent = (seconds) => `${(100 * seconds) / DURATION}%`;
const family = (label) => label.replace(new RegExp(`(?<=.)[${DATA.colours.primes}]+$`), ""); // A, for A'
const say = (message) => ($("#status").textContent = message);

function clock(seconds, decimals = 0) {
  const unit = 10 ** decimals;
  const steps = Math.round(seconds * unit);
  const rest = ((steps % (60 * unit)) / unit).toFixed(decimals);
  return `${Math.floor(steps / (60 * unit))}:${rest.padStart(decimals ? decimals + 3 : 2, "0")}`;
}

function bytes(base64) {
  const text = atob(base64);
  const content = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) content[n] = text.charCodeAt(n);
  return content;
}

function element(tag, className = "", ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** Give `parent` a child for each item. Children are reused, so the one that has the focus keeps it. */
function fill(parent, items, make, update) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(make(parent.children.length));
  items.forEach((item, n) => update(parent.children[n], item, n));
}

function placeAcross(node, start, end) {
  Object.assign(node.style, { left: percent(start), width: percent(end - start) });
}

function placeDown(node, start, end) {
  Object.assign(node.style, { top: percent(start), height: percent(end - start) });
}

function markCurrent(parent, index) {
  [...parent.children].forEach((child, n) => child.setAttribute("aria-current", n === index));
}

/** Disable a button or enable it. If that would lose the focus, the waveform gets it. */
function enable(button, enabled) {
  if (!enabled && document.activeElement === button) $("#wave").focus({ preventScroll: true });
  button.disabled = !enabled;
}

/** Whether a key is the browser's or the system's. Some keyboards need Alt or AltGr for brackets. */
function isForBrowser(event) {
  const typed = event.altKey && /^[[\]<>]$/.test(event.key);
  return event.metaKey || (!typed && (event.altKey || event.ctrlKey));
}

function setIcon(button, name) {
  $("use", button).setAttribute("href", `#icon-${name}`);
}

/** A cleared context that draws in CSS pixels, at the screen's own resolution. */
function sharpContext(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}
