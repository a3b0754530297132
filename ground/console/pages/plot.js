// The history of the chosen fields. A zoom asks for that span afresh, and so in more detail.

import { get } from "./api.js";
import { chart } from "./chart.js";
import { h, put } from "./dom.js";
import { isOccasional } from "./fields.js";
import { readTime, utc } from "./format.js";
import { session } from "./session.js";
import { empty } from "./widgets.js";

const POINTS = 2000;
const GAP_PERIODS = 2.5;
const LONGEST_PERIOD_S = 900;
const NEIGHBOURS = 4; // on each side, from which the period at a sample is judged
const REST_FACTOR = 4; // a plot that is slow to fetch and draw is renewed less often
const LEAST_STRIP_REM = 7.2;

export function historyPlot(span) {
  const read = (text) => readTime(text.replace(/ \d\d$/, "$&:00"), 0); // Plotly drops zero minutes
  const zoom = { to: (from, to) => span.hold(read(from), read(to)), back: span.release };
  const plots = chart("Plots of the chosen fields against UTC", zoom);
  const absent = h("div.cover");
  const hint = h("p.hint", "Times are UTC. Drag across a plot to zoom; double-click to go back.");
  let [chosen, seen, due_ms, isDragging] = [null, null, 0, false];

  // A redraw would end a drag.
  const dragging = (is) => () => {
    isDragging = is;
  };
  plots.element.addEventListener("pointerdown", dragging(true), true);
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, dragging(false), true);

  async function refresh(names) {
    const bounds = span.now();
    const choice = JSON.stringify([names, span.choice()]);
    const news = JSON.stringify([bounds, session.status.link.frames]);
    const began_ms = performance.now();
    if (choice === chosen && (news === seen || began_ms < due_ms)) return;
    put(absent, !names.length && empty("Nothing is plotted", "Choose fields from the list."));
    plots.element.hidden = hint.hidden = !names.length;
    plots.element.style.minHeight = `${LEAST_STRIP_REM * names.length}rem`;
    const histories = [];
    for (const field of names)
      histories.push(await get("api/telemetry/history", { field, ...bounds, points: POINTS }));
    if (isDragging || choice !== JSON.stringify([names, span.choice()])) return;
    const fetched_ms = performance.now() - began_ms;
    if (names.length) {
      const [from, to] = bounds.from === null ? extent(histories) : [bounds.from, bounds.to];
      const strips = histories.map((history) => strip(history, to - from));
      if (!(await plots.draw(strips, { range: [utc(from), utc(to)] }))) return;
    }
    [chosen, seen, due_ms] = [choice, news, began_ms + REST_FACTOR * fetched_ms];
  }
  return { element: h("div.plots", h("div.scroll", plots.element, absent), hint), refresh };
}

function extent(histories) {
  const ends = histories.flatMap(({ gps_s }) => (gps_s.length ? [gps_s[0], gps_s.at(-1)] : []));
  if (!ends.length) ends.push(session.status.now_gps_s);
  return [Math.min(...ends) - 1, Math.max(...ends) + 1];
}

/** Return, for each sample, whether data is missing before it. */
function gapsBefore(times, least_s) {
  const steps = times.map((t, n) => (n ? t - times[n - 1] : Infinity));
  return steps.map((step, n) => {
    const near = steps.slice(Math.max(n - NEIGHBOURS, 1), n + NEIGHBOURS + 1).sort((a, b) => a - b);
    const period_s = Math.min(near[(near.length - 1) >> 1] ?? 0, LONGEST_PERIOD_S);
    return step > Math.max(GAP_PERIODS * period_s, least_s);
  });
}

function strip({ field, unit, parts, labels, limits, samples, gps_s, values }, span_s) {
  // Thinning keeps only extremes, which may be as far apart as this with nothing missing.
  const thinned_s = samples > gps_s.length ? (4 * span_s) / POINTS : 0;
  const gaps = isOccasional(field.split(".")[0])
    ? gps_s.map(() => true)
    : gapsBefore(gps_s, thinned_s);
  const broken = (column, filler = null) =>
    column.flatMap((each, n) => (n && gaps[n] ? [filler, each] : [each]));
  const x = gps_s.flatMap((t, n) => (n && gaps[n] ? [utc(t), utc(t)] : [utc(t)]));
  // A sample with a gap on both sides has no line, so it needs a marker.
  const sizes = gaps.map((gap, n) => (gap && (gaps[n + 1] ?? true) ? 5 : 0));
  const dots = sizes.some(Boolean) && {
    mode: "lines+markers",
    marker: { size: broken(sizes, 0), opacity: 1, line: { width: 0 } },
  };
  const line = (name, column) => ({ name, x, y: broken(column), ...dots });
  const states = labels.length
    ? [...new Set([...labels, ...values])].filter((state) => values.includes(state))
    : [];
  return {
    title: unit ? `${field}, ${unit}` : field,
    labels: states,
    limits,
    note: samples ? null : "No samples in this span",
    lines: parts.length
      ? parts.map((part, n) =>
          line(
            part,
            values.map((vector) => vector[n]),
          ),
        )
      : [line(field, states.length ? values.map((state) => states.indexOf(state)) : values)],
  };
}
