"""The CSV that eegdsp writes, in which a channel or an event may have any name."""

from eegdsp.io import _csv
from eegdsp.io._lines import Lines
from eegdsp.io._reading import distinct
from eegdsp.io._tables._cells import Table
from eegdsp.io._tables._layout import Layout


def own_table(head: Lines) -> Table | None:
    """Our file as we wrote it, where nothing has to be guessed from the rows."""
    table = Table(",", first_row=1)
    if not head.lines[0].startswith(f"{_csv.FIRST_COLUMN},"):
        return None
    table.names = table.split(head.lines[0])
    table.width = len(table.names)
    return table.sampled(head.lines[1:]) if _channel_count(table) else None


def own_layout(table: Table) -> Layout | None:
    if not (count := _channel_count(table)):
        return None
    names = [_csv.name_in(cell) for cell in table.names[1 : count + 1]]
    layout = Layout("eegdsp CSV", list(range(1, count + 1)), unit="uV", is_ours=True)
    layout.names = tuple(names) if len(set(names)) == count else distinct(names)
    layout.time, layout.time_unit = 0, 1.0
    layout.gap_flags, layout.markers = count + 1, [count + 2]
    layout.event_lengths = count + 3 if any(table.names[count + 3 :]) else None
    return layout


def _channel_count(table: Table) -> int:
    keys = [name.casefold() for name in table.names]
    while keys and not keys[-1]:
        keys.pop()
    if keys[-1:] == [_csv.LENGTH_COLUMN]:
        keys.pop()
    ours = len(keys) > 3 and (keys[0], *keys[-2:]) == (_csv.FIRST_COLUMN, *_csv.LAST_COLUMNS)
    return len(keys) - 3 if ours else 0
