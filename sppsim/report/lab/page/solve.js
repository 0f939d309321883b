// From the settings to range errors, and from those to the fix: weighted least squares at each epoch.

const CLOCKS = 4; // one for each satellite system

/** In metres for each ray: its delay, what the correction leaves, and its whole error. Null without data. */
function rangeErrors(place, settings) {
  const { single, iono_free: combined } = named(place.frequencies, settings.frequency);
  const { stec_tecu: tec, offset_m: offsets } = skyOf(place, settings);
  const twoCodes = settings.correction === IONO_FREE;
  const code = twoCodes ? combined : single;
  const model = tec.get(twoCodes ? "none" : settings.correction);
  if (!code || !model) return null;

  const truth = tec.get(TRUTH), offset = offsets.get(settings.correction);
  const [delay, left, error, weight] = Array.from({ length: 4 }, () => new Float64Array(model.length));
  let count = 0;
  for (let ray = 0; ray < model.length; ray++) {
    const trueTecu = truth ? truth[ray] : NaN;
    const scale = code.metres_per_tecu[ray];
    delay[ray] = single.metres_per_tecu[ray] * (truth ? trueTecu : model[ray]) + settings.added_m;
    left[ray] = (twoCodes ? 0 : scale * (trueTecu - model[ray])) + settings.added_m;
    // A delay that is not known is part of other_m.
    const other = code.other_m[ray] - (offset ? offset[ray] : 0);
    const whole = other + scale * ((trueTecu || 0) - model[ray]) + settings.added_m;
    error[ray] = settings.other_errors ? whole : left[ray];
    const used = place.elevation_deg[ray] >= settings.mask_deg && Number.isFinite(error[ray] + code.sigma_m[ray]);
    weight[ray] = used ? 1 / code.sigma_m[ray] ** 2 : 0;
    count += used ? 1 : 0;
  }
  return { delay, left, error, weight, count };
}

const sums = new Float64Array(5 * CLOCKS); // by clock: weight, east, north, up, error

/** One epoch. The clocks are eliminated by removing each system's weighted means, as the engine does. */
function fit(place, epoch, { error, weight: weights }, unweighted) {
  const { design_enu: design, clock } = place, start = place.first[epoch], end = place.first[epoch + 1];
  let count = 0, heaviest = 0;
  sums.fill(0);
  for (let ray = start; ray < end; ray++) {
    if (weights[ray] === 0) continue;
    const weight = unweighted ? 1 : weights[ray], at = 5 * clock[ray];
    count++;
    heaviest = Math.max(heaviest, weight);
    sums[at] += weight;
    for (let axis = 0; axis < 3; axis++) sums[at + 1 + axis] += weight * design[3 * ray + axis];
    sums[at + 4] += weight * error[ray];
  }
  let clocks = 0;
  for (let at = 0; at < sums.length; at += 5) clocks += sums[at] > 0;
  if (count < 3 + clocks) return null;

  let ee = 0, en = 0, eu = 0, nn = 0, nu = 0, uu = 0, er = 0, nr = 0, ur = 0;
  for (let ray = start; ray < end; ray++) {
    if (weights[ray] === 0) continue;
    const weight = unweighted ? 1 : weights[ray], at = 5 * clock[ray];
    const e = design[3 * ray] - sums[at + 1] / sums[at];
    const n = design[3 * ray + 1] - sums[at + 2] / sums[at];
    const u = design[3 * ray + 2] - sums[at + 3] / sums[at];
    const r = error[ray] - sums[at + 4] / sums[at];
    ee += weight * e * e; en += weight * e * n; eu += weight * e * u;
    nn += weight * n * n; nu += weight * n * u; uu += weight * u * u;
    er += weight * e * r; nr += weight * n * r; ur += weight * u * r;
  }
  // The adjugate of the normal matrix.
  const aee = nn * uu - nu * nu, aen = eu * nu - en * uu, aeu = en * nu - eu * nn;
  const ann = ee * uu - eu * eu, anu = en * eu - ee * nu, auu = ee * nn - en * en;
  const determinant = ee * aee + en * aen + eu * aeu;
  if (!(determinant > 1e-12 * (ee + nn + uu) ** 3)) return null;
  const east = (aee * er + aen * nr + aeu * ur) / determinant;
  const north = (aen * er + ann * nr + anu * ur) / determinant;
  const up = (aeu * er + anu * nr + auu * ur) / determinant;
  const at = sums.findIndex((sum) => sum > 0); // the first system's clock
  const offset = (sums[at + 4] - sums[at + 1] * east - sums[at + 2] * north - sums[at + 3] * up) / sums[at];
  const pdopBound = Math.sqrt((heaviest * (aee + ann + auu)) / determinant); // the PDOP itself, if unweighted
  return { east, north, up, horizontal: Math.sqrt(east * east + north * north), clock: offset, pdopBound };
}

const pdopAt = (place, epoch, ranges) => fit(place, epoch, ranges, true)?.pdopBound;

function raysAt(place, epoch, keep) {
  const rays = [];
  for (let ray = place.first[epoch]; ray < place.first[epoch + 1]; ray++) if (keep(ray)) rays.push(ray);
  return rays;
}

/** The ranges, a fix or null for each epoch, and the day's RMS errors. */
function solveDay(place, settings) {
  const ranges = rangeErrors(place, settings);
  const fixes = place.hours.map((_, epoch) => {
    const fix = ranges && fit(place, epoch, ranges, false);
    return fix && (fix.pdopBound <= LARGEST_PDOP || pdopAt(place, epoch, ranges) <= LARGEST_PDOP) ? fix : null;
  });
  const solved = fixes.filter(Boolean);
  const rms = (part) => Math.sqrt(solved.reduce((sum, fix) => sum + fix[part] ** 2, 0) / solved.length);
  const horizontal = rms("horizontal"), height = rms("up");
  return { ranges, rays: ranges?.count, fixes, solved, horizontal, height, whole: Math.hypot(horizontal, height) };
}
