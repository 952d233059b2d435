"""`nustar replay` for the file of an incident."""

from pathlib import Path

import click

from nustar_ros.cli.options import PAGE_SUFFIXES
from nustar_ros.cli.showing import print_json, table_lines
from nustar_ros.journal import telling
from nustar_ros.journal.recording import Recording, read_recording
from nustar_ros.journal.tape import MOST_POINTS
from nustar_ros.replay.incident import Replayed, findings_of, replay_incident


def show_incident(file: Path, outputs: list[Path], as_json: bool) -> None:
    recording = read_recording(file)
    replayed = replay_incident(recording)
    differences = replayed.differences(recording)
    verdict = _verdict(recording, replayed, differences)
    for path in outputs:
        _save(path, f"Replay of {file.name}", recording, replayed, verdict)
    if not as_json:
        lines = [*telling.happenings(recording), *verdict, "", *table_lines(*telling.decisions(recording))]
        click.echo("\n".join(lines))
        return
    incidents = [
        {"kind": each.kind, "reason": each.reason, "time_s": each.time, "at": each.pose and each.pose[:2]}
        for each in recording.incidents
    ]
    counts = {"steps": len(recording.steps), "same_steps": len(replayed.decisions) - len(differences)}
    print_json(
        findings_of(recording).summary()
        | counts
        | {"scans": replayed.scans, "incidents": incidents, "notes": verdict}
    )


def _verdict(recording: Recording, replayed: Replayed, differences: list[int]) -> list[str]:
    count, lines = len(replayed.decisions), []
    if replayed.problem:
        lines.append(f"Only {count} of {len(recording.steps)} steps can be replayed: {replayed.problem}.")
    if differences:
        first = recording.steps[differences[0]].time
        lines.append(
            f"The replay decides otherwise in {len(differences)} of {count} steps, first at {first:+.2f} s."
        )
        thinned = f"Clouds were thinned to {MOST_POINTS:,} points for the recording."
        lines.append(
            thinned if recording.thinned else "Another release or another kind of computer may cause that."
        )
    elif count:
        lines.append(f"The replay makes the same decisions as the robot did, in all {count} steps.")
    return lines


def _save(path: Path, title: str, recording: Recording, replayed: Replayed, verdict: list[str]) -> None:
    # Matplotlib takes longer to load than an incident takes to play.
    from nustar_ros.plotting.figures import save_figure
    from nustar_ros.plotting.incident import draw_incident
    from nustar_ros.plotting.journal_pages import save_replay
    from nustar_ros.plotting.pages import DESK_WIDTH

    if path.suffix.lower() in PAGE_SUFFIXES:
        save_replay(path, title, recording, replayed.decisions, verdict)
    else:
        save_figure(draw_incident(recording, DESK_WIDTH, replayed.decisions), path)
