// The content that Python wrote (content.py), with its arrays unpacked (packing.py).

const byId = (id) => document.getElementById(id);

function unpack([kind, text]) {
  if (kind === "U") return text.split("\n");
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new { f: Float32Array, i: Int32Array, u: Uint8Array }[kind](bytes.buffer);
}

function readContent() {
  const pool = JSON.parse(byId("pool").textContent).map(unpack);
  const revive = (key, value) => (typeof value?.array === "number" ? pool[value.array] : value);
  return JSON.parse(byId("content").textContent, revive);
}

const { lab, lessons, largest_pdop: LARGEST_PDOP } = readContent();
const TRUTH = "truth";
const IONO_FREE = "iono-free";

for (const place of lab.places) {
  // The rays of epoch e are those from first[e] up to first[e + 1].
  place.first = new Int32Array(place.hours.length + 1);
  place.epoch.forEach((epoch) => place.first[epoch + 1]++);
  place.hours.forEach((_, epoch) => (place.first[epoch + 1] += place.first[epoch]));
  // Maps, since a model may have any name, even one that every object has.
  for (const sky of Object.values(place.skies)) {
    sky.stec_tecu = new Map(Object.entries(sky.stec_tecu));
    sky.offset_m = new Map(Object.entries(sky.offset_m));
    sky.maps = new Map(Object.entries(sky.maps));
  }
}

const named = (list, name) => list.find((one) => one.name === name);
const skyOf = (place, settings) => place.skies[settings.activity + (settings.storm ? " storm" : "")];

function nearestEpoch(place, hour) {
  const gaps = place.hours.map((own) => Math.abs(own - hour));
  return gaps.indexOf(Math.min(...gaps));
}
