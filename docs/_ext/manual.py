"""Writes a page for each model from its declarations, and isolates the gallery's scripts from each other."""

from pathlib import Path

import brainstate

from nestjax import models
from nestjax._neuron import describe


def heading(title, mark="-"):
    return f"{title}\n{mark * len(title)}"


def table(header, rows):
    lines = [".. list-table::", "   :header-rows: 1", ""]
    for first, *others in (header, *rows):
        lines += [f"   * - {first}", *(f"     - {cell}" for cell in others)]
    return "\n".join(lines)


def unit_text(unit):
    return "" if unit.is_unitless else str(unit).replace(" ", "")


def page(model):
    schema, name = model._schema, model.__name__
    description, references = describe.sections(schema)
    neuron = model(1)
    neuron.init_state()

    arguments = [
        ("``in_size``", "required", "Shape of the population: an int, a tuple, or None for one neuron")
    ]
    arguments += [
        (f"``{argument}``", default.replace(" ", "\N{NO-BREAK SPACE}"), doc)
        for argument, default, doc in describe.arguments(schema)
    ]
    recorded = {
        state: f"``{key}_1``, ``{key}_2``, ..." if schema.variables[state].per_receptor else f"``{key}``"
        for key, state in schema.recorded.items()
    }
    states = [
        (f"``{state}``", unit_text(variable.unit), recorded.get(state, ""), variable.doc)
        for state, variable in schema.variables.items()
    ]
    common = [state for (state, *inner) in neuron.states() if not inner and state not in schema.variables]
    inputs = [
        f"``{'receptor_1``, ``receptor_2``, ... ' if label == 'receptor' else f'{label}`` '}in {channel.unit}"
        for label, channel in schema.inputs.items()
    ]
    recordables = ", ".join(f"``{recordable}``" for recordable in neuron.recordables)
    if any(variable.per_receptor for variable in schema.variables.values()):
        recordables += ", and so on for further receptors"
    control = "scaled by the derivative" if model.error_scaled_by_slope else "absolute"
    events = "each accepted substep" if model.events_on_substeps else "the whole step"

    parts = [
        heading(name, "="),
        f".. py:class:: nestjax.{name}(in_size, ...)\n   :no-contents-entry:",
        description.replace(r"\beta_m &=", r"\qquad \beta_m &="),  # or the two columns of rates touch
        heading("Parameters"),
        "In the order of the constructor.",
        table(("Name", "Default", "Meaning"), arguments),
    ]
    if model.constraints:
        parts += ["The constructor also enforces:", "\n".join(f"- {rule}." for rule in model.constraints)]
    parts += [
        heading("States"),
        table(("Name", "Unit", "Recorded as", "Meaning"), states),
        f"It also has the :ref:`common states <common-states>` {', '.join(f'``{s}``' for s in common)}.",
        heading("Inputs, recordables and solver"),
        f"- **Weights:** {'; '.join(inputs)}.\n"
        f"- **Recordables:** {recordables}.\n"
        f"- **Error control:** {control}, with at most {model.max_substeps:,} substeps in a step.\n"
        f"- **Spike detection:** after {events}.",
    ]
    if references:
        parts += [heading("References"), *references]
    return "\n\n".join(parts) + "\n"


def write_model_pages(app):
    folder = Path(app.srcdir) / "models"
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{name}.rst": page(getattr(models, name)) for name in models.__all__}
    for stale in set(folder.glob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:  # an untouched page is not built again
            path.write_text(text, "utf-8")


def reset_environment(gallery_conf, script):
    """Each script starts from brainstate's defaults, as it would alone."""
    brainstate.environ.pop("dt", None)
    brainstate.environ.set(precision=32)


def setup(app):
    app.connect("builder-inited", write_model_pages)
    return {"parallel_read_safe": True}
