// Faults in the simulated satellite: the form that injects one, and the table of them all.

import { attempt, guarded, onSubmit } from "./access.js";
import { post } from "./api.js";
import { h } from "./dom.js";
import { duration } from "./format.js";
import { choiceInput, numberInput, readAll } from "./inputs.js";
import { session } from "./session.js";
import { checkbox, empty, mark, outcome, table } from "./widgets.js";

const OTHER_NAMES = { open: "dead", outage: "dead" }; // that a scenario may use for a kind

/** `devices` is the console's list of what can fail, and how. */
export function faultForm(devices) {
  const targets = Object.entries(devices).flatMap(([name, { parts }]) => [
    name,
    ...parts.map((part) => `${name}.${part}`),
  ]);
  const target = choiceInput({ name: "Target" }, targets, true);
  const [kindHolder, details, result] = [h("div"), h("div.pairs.fours"), outcome()];
  const device = () => devices[target.input.value.split(".")[0]];
  let kind, numbers, latched;

  function offerKinds() {
    const kinds = Object.entries(device().kinds).map(([name, { meaning }]) => [
      name,
      `${name}: ${meaning}`,
    ]);
    kind = choiceInput({ name: "Kind" }, kinds, true);
    kind.input.addEventListener("change", offerDetails);
    kindHolder.replaceChildren(kind.element);
    offerDetails();
  }

  function offerDetails() {
    const { size, unit, momentary, signed } = device().kinds[kind.input.value];
    const optional = (name, takes) =>
      numberInput({ name, isOptional: true }, { ...takes, isTerse: true });
    numbers = {
      ...(size !== null && {
        size: optional("Size", { limits: [signed ? -1e7 : 0, 1e7], unit, placeholder: `${size}` }),
      }),
      ...(!momentary && {
        duration_s: optional("Duration", { limits: [0, 1e9], unit: "s", placeholder: "For good" }),
      }),
      count: optional("Times", { limits: [1, 1000], isWhole: true, placeholder: "1" }),
      every_s: optional("Every", { limits: [1, 1e9], unit: "s", placeholder: "If it repeats" }),
    };
    latched = h("input", { type: "checkbox" });
    details.replaceChildren(...Object.values(numbers).map((input) => input.element));
    if (device().can_latch)
      details.append(checkbox(latched, "Latched: switching the device off ends it"));
  }

  const form = h(
    "form.stack",
    h("div.pairs", target.element, kindHolder),
    details,
    h("div.send", h("button.primary", { type: "submit", ...guarded() }, "Inject"), result.element),
  );
  onSubmit(form, async () => {
    const values = readAll(Object.values(numbers));
    if (!values) return false;
    const given = Object.fromEntries(Object.keys(numbers).map((name, n) => [name, values[n]]));
    await attempt(result, async () => {
      const fault = await post("api/simulation/faults", {
        target: target.read(),
        kind: kind.read(),
        latched: latched.checked,
        ...given,
      });
      result.tell("good", `Injected: ${fault.target} ${fault.kind}`);
    });
  });
  target.input.addEventListener("change", offerKinds);
  offerKinds();
  return form;
}

export function faultTable(devices) {
  const { faults, t_s } = session.simulation;
  if (!faults.length) return empty("No fault has been injected");
  const declared = ({ target, kind }) =>
    devices[target.split(".")[0]].kinds[OTHER_NAMES[kind] ?? kind];
  const details = (fault) =>
    [
      declared(fault).size !== null &&
        `${fault.size ?? declared(fault).size} ${declared(fault).unit}`,
      !declared(fault).momentary &&
        (fault.duration_s === null
          ? !fault.latched && "for good"
          : `for ${duration(fault.duration_s)}`),
      fault.count > 1 && `${fault.count} times, every ${duration(fault.every_s)}`,
      fault.latched && "latched",
    ]
      .filter(Boolean)
      .join(", ");
  return table(
    [
      ["State", (fault) => faultState(fault, declared(fault).momentary, t_s), "tight"],
      ["Fault", (fault) => `${fault.target} ${fault.kind}`],
      [
        "Start",
        ({ at_s }) => (at_s > t_s ? `in ${duration(at_s - t_s)}` : `${duration(t_s - at_s)} ago`),
      ],
      ["Details", details, "dim"],
    ],
    faults.toReversed(),
    (_, n) => ({ "data-key": faults.length - n }),
  );
}

function faultState({ at_s, duration_s, count, every_s, latched }, isMomentary, t_s) {
  if (t_s < at_s) return mark("idle", "to come");
  const repeats = count > 1 ? Math.min(Math.floor((t_s - at_s) / every_s), count - 1) : 0;
  const since_s = t_s - at_s - repeats * (every_s ?? 0);
  if (!isMomentary && since_s < (duration_s ?? Infinity)) {
    return latched ? mark("warn", "until switched off") : mark("bad", "in force");
  }
  return repeats < count - 1 ? mark("warn", "will repeat") : mark("idle", "over");
}
