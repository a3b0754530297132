// The latest value of every field, with its unit and limits.

import { h } from "./dom.js";
import { duration, fieldValue, range } from "./format.js";
import { packetNamed, session } from "./session.js";
import { empty, mark, matches } from "./widgets.js";

/** These come when something happens, so they are never stale and no line joins them. */
export const isOccasional = (name) =>
  ["event", "command_report", "parameter", "listing"].includes(name) || packetNamed(name).kept;

export const failedSubjects = (bits) =>
  session.dictionary.subjects.filter((name, bit) => name && (bits >>> bit) & 1);

export const allFields = () =>
  session.dictionary.packets.flatMap((packet) =>
    packet.fields.map((field) => `${packet.name}.${field.name}`),
  );

/** `packets` are the latest ones. `toggle` is called with a field that is chosen or dropped. */
export function fieldTable(packets, { query, onlyOutside, plotted, toggle }) {
  const groups = session.dictionary.packets.map((packet) => {
    const latest = packets[packet.name];
    const fields = packet.fields.filter(
      (field) =>
        matches(query, `${packet.name}.${field.name}`, field.help, field.unit) &&
        (!onlyOutside || latest?.out_of_limits.includes(field.name)),
    );
    const isStale = latest?.stale && !isOccasional(packet.name);
    const age = latest ? `${duration(latest.age_s)} old` : "none yet";
    return (
      fields.length > 0 &&
      h(
        "tbody",
        { "data-key": packet.name, class: isStale && "stale" },
        h(
          "tr.group",
          h("th", { scope: "rowgroup", title: packet.help }, packet.name),
          h("td", { colspan: 3 }, isStale ? mark("warn", `stale, ${age}`) : age),
        ),
        fields.map((field) => row(`${packet.name}.${field.name}`, field, latest, plotted, toggle)),
      )
    );
  });
  if (!groups.some(Boolean))
    return empty(onlyOutside && !query ? "No field is outside its limits" : "No field matches");
  const titles = [["Field"], ["Value", "number"], ["Unit"], ["Limits"]];
  return h(
    "table.fields",
    h(
      "thead",
      h(
        "tr",
        titles.map(([title, kind]) => h("th", { scope: "col", class: kind }, title)),
      ),
    ),
    groups,
  );
}

function row(name, field, latest, plotted, toggle) {
  const isOutside = latest?.out_of_limits.includes(field.name);
  const limits = field.limits && range(field.limits);
  const pressed = `${plotted.includes(name)}`;
  const given = latest?.values[field.name];
  const first = h(
    "tr",
    { "data-key": name, class: isOutside && "outside" },
    h(
      "td",
      { title: field.earlier ? `Of earlier software: ${field.help}` : field.help },
      h(
        "button.pick",
        {
          type: "button",
          "aria-pressed": pressed,
          "aria-label": `Plot ${name}`,
          onclick: () => toggle(name),
        },
        field.name,
      ),
    ),
    h("td.number.reading", latest ? value(field, given) : h("span.dim", "—")),
    h("td.dim", field.unit === "GPS s" ? "UTC" : field.unit),
    h(
      "td",
      limits &&
        (latest && given !== null
          ? mark(isOutside ? "bad" : "good", limits, isOutside ? "Outside" : "Within")
          : limits),
    ),
  );
  if (!Array.isArray(given)) return first;
  const part = (each, n) => h("span", h("small", field.parts[n]), fieldValue(field, each));
  const attributes = { "data-key": `${name} parts`, class: isOutside && "outside" };
  return [
    first,
    h("tr.vector", attributes, h("td.reading", { colspan: 4 }, h("div.parts", given.map(part)))),
  ];
}

function value(field, given) {
  if (given === null) return h("span.dim", "unknown");
  if (field.name === "failed_devices" && given) return failedSubjects(given).join(", ");
  return Array.isArray(given) ? null : fieldValue(field, given);
}
