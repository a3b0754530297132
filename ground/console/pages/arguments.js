// The inputs for a command's arguments, from the dictionary.

import { h, put } from "./dom.js";
import { range } from "./format.js";
import { bytesInput, choiceInput, numberInput, timeInput } from "./inputs.js";
import { session } from "./session.js";

/** Labels are indexed by number, with "" in the gaps. */
const choices = (labels) => labels.filter(Boolean);

/** `inputs` holds the present input of each argument, by its name. */
export function argumentInputs(command) {
  const inputs = Object.fromEntries(
    command.arguments.map((argument) => [argument.name, inputFor(argument)]),
  );
  if (["parameter_get", "parameter_set"].includes(command.name)) offerParameters(inputs);
  return {
    element: h(
      "div.stack",
      Object.values(inputs).map((input) => input.element),
    ),
    inputs,
  };
}

function inputFor(argument) {
  if (argument.labels.length) return choiceInput(argument, choices(argument.labels));
  if (argument.code === "bytes") return bytesInput(argument, argument.limits);
  if (argument.unit === "GPS s") return timeInput(argument);
  return numberInput(argument, { ...argument, isWhole: argument.code !== "f" });
}

/** A parameter goes by its name, and decides what its element and value may be. */
function offerParameters(inputs) {
  const offered = session.dictionary.parameters.filter(
    (parameter) => !(inputs.value && parameter.fixed),
  );
  const about = h("span.hint");
  const replace = (name, input) => {
    inputs[name]?.element.replaceWith(input.element);
    if (inputs[name]) inputs[name] = input;
  };
  replace("parameter", choiceInput({ name: "parameter" }, offered.map(({ name }) => name).sort()));
  inputs.parameter.input.after(about);

  function follow() {
    const parameter = offered.find(({ name }) => name === inputs.parameter.input.value);
    put(about, parameter && describe(parameter));
    replace("element", elementInput(parameter?.default));
    replace("value", valueInput(parameter));
  }
  inputs.parameter.input.addEventListener("change", follow);
  follow();
}

function describe({ help, unit, limits, default: usual }) {
  const takes = typeof usual === "string" ? choices(limits).join(", ") : `${range(limits)} ${unit}`.trim();
  return `${help}. Takes ${takes}. Default: ${[usual].flat(2).join(", ")}.`;
}

function elementInput(usual) {
  const names = !Array.isArray(usual)
    ? ["0"]
    : usual.flatMap((row, r) =>
        Array.isArray(row)
          ? row.map((_, c) => `${r * row.length + c}: row ${r + 1}, column ${c + 1}`)
          : `${r}`,
      );
  const input = choiceInput(
    { name: "element", help: "Counted from 0" },
    names.map((name, n) => [n, name]),
    names.length === 1,
  );
  input.element.hidden = names.length === 1;
  return input;
}

function valueInput(parameter) {
  if (typeof parameter?.default === "string")
    return choiceInput({ name: "value" }, choices(parameter.limits));
  const input = numberInput(
    { name: "value", isOptional: !parameter },
    parameter ?? { limits: [0, 0] },
  );
  input.element.hidden = !parameter;
  return input;
}
