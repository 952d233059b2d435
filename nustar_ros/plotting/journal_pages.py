"""The pages of a shift and of an incident."""

import functools
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from nustar_ros.errors import InputError
from nustar_ros.journal import telling
from nustar_ros.journal.recording import Recording, read_recording
from nustar_ros.journal.shift import Shift
from nustar_ros.journal.steps import Decision
from nustar_ros.journal.trouble import MapUse
from nustar_ros.plotting.incident import draw_incident
from nustar_ros.plotting.pages import Link, Picture, Section, save_page
from nustar_ros.plotting.shift import draw_forecasts, draw_timeline, draw_tracks, places_of

MOST_DRAWN = 25  # recordings, and maps


def save_report(path: Path, title: str, shift: Shift, uses: Sequence[MapUse]) -> None:
    sections, recorded = [], dict(_recorded(shift))
    if shift.times():
        timeline = Picture("When the robot drove and was held up", functools.partial(draw_timeline, shift))
        sections.append(Section("Timeline", telling.period(shift), [timeline]))
    sections += [_map_section(use) for use in uses[:MOST_DRAWN] if len(places_of(use))]
    if trips := [trip for mission in shift.missions for trip in mission.trips]:
        chart = Picture("What each trip took, against its forecast", functools.partial(draw_forecasts, trips))
        sections.append(Section("Forecast and real times", [telling.forecasts(trips)], [chart]))
    name, head, rows = telling.incidents(shift)
    links = [recorded.get(each.file) if each.file else None for each in reversed(shift.incidents)]
    linked: list[Sequence[str | Link]] = [
        [row[0], Link(row[1], to.anchor), *row[2:]] if to else row
        for row, to in zip(rows, links, strict=True)
    ]
    sections += [
        Section(name, [] if rows else ["There were none."], head=head, rows=linked),
        *recorded.values(),
    ]
    name, head, rows = telling.missions(shift)
    sections += [Section(name, head=head, rows=rows)] * bool(rows) + [Section("Notes", shift.notes)] * bool(
        shift.notes
    )
    save_page(path, title, sections, telling.totals(shift))


def save_replay(
    path: Path, title: str, recording: Recording, replayed: Sequence[Decision], verdict: list[str]
) -> None:
    name, head, rows = telling.decisions(recording)
    scene = Section("", [*telling.happenings(recording), *verdict], [_picture(recording, replayed)])
    save_page(path, title, [scene, Section(name, head=head, rows=rows)])


def _map_section(use: MapUse) -> Section:
    _, head, rows = telling.spots(use)
    picture = Picture("The map with the robot's tracks", functools.partial(draw_tracks, use))
    text = [] if rows else ["The robot was not held up for long anywhere."]
    return Section("Tracks and trouble spots", text, [picture], head, rows)


def _recorded(shift: Shift) -> Iterator[tuple[Path, Section]]:
    files = list(dict.fromkeys(each.file for each in reversed(shift.incidents) if each.file))
    if len(files) > MOST_DRAWN:
        shift.notes.append(
            f"The last {MOST_DRAWN} of {len(files)} recordings are drawn. --until shows earlier ones."
        )
    for number, file in enumerate(files[:MOST_DRAWN]):
        try:
            recording = read_recording(file)
        except InputError as error:
            shift.notes.append(f"{error}.")
            continue
        title = " and ".join(dict.fromkeys(each.kind for each in recording.incidents)).capitalize()
        command = f"nustar replay {shlex.quote(str(file.absolute()))} --output incident.html"
        text, pictures = telling.happenings(recording), [_picture(recording, ())]
        yield file, Section(title, text, pictures, command=command, anchor=f"recording-{number}")


def _picture(recording: Recording, replayed: Sequence[Decision]) -> Picture:
    return Picture(
        "The place of the incident, and the robot's speed",
        lambda width: draw_incident(recording, width, replayed),
    )
