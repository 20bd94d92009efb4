"""Describes a connection: its table, its source, and the code that reads them."""

import math

import numpy as np

from ..._kernel import Place
from .circuit import Firing, Given, Synapses, Trains
from .description import Description, require_array
from .layout import PADDING, Connection, Link
from .plastic import describe_learners
from .rows import RowForm, row_functions
from .schedule import is_lazy
from .trains import draw_function


def describe_connection(description: Description, connection: Synapses) -> tuple[Place, dict[str, Place]]:
    """Returns its struct, and the places of what it learns."""
    image, table, source = description.image, connection.table, connection.source
    rows, sources = len(table.targets), len(table.starts) - 1
    members = math.prod(description.circuit.populations[connection.target].spec.batch)
    draw = source.draw if isinstance(source, Trains) else None
    columns = {
        "targets": table.targets,
        "weights": table.weights,
        "delays": None if is_lazy(connection) else table.delays,
        "channels": table.channels,
        "order": table.order if draw else None,
    }
    require_array(table.starts, np.dtype(np.int32), (sources + 1,))
    present = {name: column for name, column in columns.items() if column is not None}
    for name, column in present.items():
        if column.ndim or name != "weights":
            require_array(column, description.real if name == "weights" else column.dtype, (rows,))
    types = [np.dtype(c.dtype) if c is not None and c.ndim else None for c in columns.values()]
    form = RowForm._make((description.real, *types, is_lazy(connection), isinstance(source, Trains)))
    size = math.prod(description.circuit.populations[connection.target].spec.varshape)
    assert form.targets.kind == "u" and size - 1 <= np.iinfo(form.targets).max
    place = image.add(
        Connection,
        **row_functions(form, description.processor),
        **{name: image.read(column) for name, column in present.items()},
        starts=image.read(table.starts),
        rows=rows,
        target_bytes=form.targets.itemsize,
        source_count=sources,
        channel=connection.channels[0],
        negative_shift=connection.channels[1] - connection.channels[0],
        steps_per_tick=1 / description.circuit.ticks_per_step,
        shortest=connection.shortest,
        longest=connection.longest,
        is_lazy=form.is_lazy,
        piece=form.piece,
    )
    learned: dict[str, Place] = {}
    if connection.plastic:
        target, bounds = (
            description.populations[connection.target],
            description.schedule.bounds[connection.target],
        )
        fields, learned = describe_learners(
            image, description.circuit, connection, form, target, bounds, description.processor
        )
        image.fill(place, Connection, **fields)
    if isinstance(source, Firing):
        assert sources == math.prod(description.circuit.populations[source.population].spec.varshape)
        image.fill(
            place, Connection, population=description.populations[source.population], scaled=source.scaled
        )
    elif isinstance(source, Given):
        assert source.amounts.shape[-1] == sources
        image.fill(place, Connection, levels=description.series((source.amounts,), members, sources))
    else:
        _describe_trains(description, connection, source, place)
    return place, learned


def _describe_trains(description: Description, connection: Synapses, source: Trains, place: Place) -> None:
    image, draw = description.image, source.draw
    rows, sources = len(connection.table.targets), len(connection.table.starts) - 1
    members = math.prod(description.circuit.populations[connection.target].spec.batch)
    tasks = members * (len(description.schedule.bounds[connection.target]) - 1)
    room = members * rows + tasks * PADDING
    image.fill(
        place,
        Connection,
        levels=description.series(
            source.levels, members, 1 if draw else rows if source.by_row else sources, draw
        ),
        by_row=source.by_row,
        links=image.zeros(tasks * Link.size),
        factors=image.scratch(room * description.real.itemsize),
        **{name: image.scratch(4 * room) for name in ("places", "lags", "picks")},
    )
    if draw:
        function = draw_function(
            draw.loop, draw.operands, description.real, draw.monotone_below > 0, description.processor
        )
        stream, below = image.read(draw.stream), draw.monotone_below
        image.fill(place, Connection, draw=function, stream=stream, total=draw.total, monotone_below=below)
