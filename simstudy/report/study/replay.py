"""One replicate, drawn: the field, the sample, and each method's variogram and errors."""

import textwrap

import numpy as np

from simstudy.report.drawing import draw_values, draw_variogram
from simstudy.report.figures import PAGE_WIDTH, Picture, Sheet
from simstudy.report.prose import short
from simstudy.report.tables import Entry, Table
from simstudy.study.execution.replay import Replay


def replay_tables(replay: Replay) -> list[Table]:
    scores, estimates = list[Entry](), list[Entry]()
    for method, outcome in replay.outcomes.items():
        own, numbers = outcome.value, replay.numbers(method)
        status = outcome.doubt or own.attempt.status.value if own else f"failed: {outcome.failure}"
        scores.append(({"method": method, "status": status}, numbers.pop("")))
        estimates += [({"method": method, "estimand": k}, values) for k, values in numbers.items()]
    note = "Run again from the stored config."
    tables = Table("replay", _title(replay), note, scores), Table("", "Estimates", "", estimates)
    return list(filter(None, tables))


def _title(replay: Replay) -> str:
    return f"Replicate {replay.replicate} of {replay.cell}"


def replay_picture(replay: Replay, name: str) -> Picture:
    field, sample = replay.trial.world, replay.trial.first.sample
    figure = Sheet(figsize=(PAGE_WIDTH, 2.5 * (1 + len(replay.outcomes))), layout="constrained")
    top, *rows = figure.subplots(1 + len(replay.outcomes), 2, squeeze=False)
    scale = {"vmin": field.values.min(), "vmax": field.values.max()}
    draw_values(top[0], field.sites, field.values, "value", **scale)
    draw_values(top[1], sample.sites, sample.values, "value", dots=True, **scale)
    top[0].set_title("the field")
    top[1].set_title(f"the sample (n = {len(sample)})")
    attempts = {method: own.value for method, own in replay.outcomes.items() if own.value}
    errors = {m: own.attempt.prediction.value - own.trial.truth for m, own in attempts.items()}
    largest = float(np.abs(np.concatenate([[0], *errors.values()])).max()) or 1.0
    scale = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
    for index, (method, outcome) in enumerate(replay.outcomes.items()):
        left, right = rows[index]
        left.set_title(short(method))
        if method not in attempts:
            failure = textwrap.fill(f"failed: {short(outcome.failure, 240)}", 45)
            left.text(0, 0.5, failure, va="center")
            left.set_axis_off()
            right.set_axis_off()
            continue
        trial, fitted, attempt, scores = attempts[method]
        if modelled := fitted.details.get("modelled"):
            draw_variogram(left, modelled, sample.sites.diameter / 2)
            left.set_title(f"{short(method, 28)}: {attempt.status.value}")
        else:
            left.text(0.5, 0.5, "no variogram", ha="center")
            left.set_axis_off()
        if not len(trial.rows):
            right.set_axis_off()
            continue
        targets = field.sites.take(trial.rows)
        draw_values(right, targets, errors[method], "prediction − truth", dots=True, **scale)
        right.set_title(f"errors: RMSPE {scores['rmspe']:.4g}")
    figure.suptitle(textwrap.fill(_title(replay), 90), fontsize="medium")
    return Picture(name, _title(replay), "", figure)
