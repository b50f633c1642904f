"""One replicate, drawn: the field, the sample, and each method's variogram and errors."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from simstudy.report.drawing import draw_values, draw_variogram
from simstudy.report.figures import PAGE_WIDTH, Picture, short
from simstudy.report.tables import Table, plain_table
from simstudy.study.execution.replay import Replay


def replay_table(replay: Replay) -> Table:
    records = [
        {"method": method, "status": outcome.doubt or own.attempt.status.value, **own.scores}
        if (own := outcome.value)
        else {"method": method, "status": f"failed: {outcome.failure}"}
        for method, outcome in replay.outcomes.items()
    ]
    title = f"Replicate {replay.replicate} of {replay.cell}"
    return plain_table("replay", title, "Run again from the stored config.", records, 2)


def replay_picture(replay: Replay, name: str) -> Picture:
    field, sample = replay.trial.world, replay.trial.first.sample
    figure = Figure(figsize=(PAGE_WIDTH, 2.5 * (1 + len(replay.outcomes))), layout="constrained")
    top, *rows = figure.subplots(1 + len(replay.outcomes), 2, squeeze=False)
    scale = {"vmin": field.values.min(), "vmax": field.values.max()}
    draw_values(top[0], field.sites, field.values, "value", **scale)
    draw_values(top[1], sample.sites, sample.values, "value", dots=True, **scale)
    top[0].set_title("the field")
    top[1].set_title(f"the sample (n = {len(sample)})")
    attempts = {
        method: outcome.value for method, outcome in replay.outcomes.items() if outcome.value
    }
    errors = {m: own.attempt.prediction.value - own.trial.truth for m, own in attempts.items()}
    largest = max((float(np.abs(error).max()) for error in errors.values()), default=0.0) or 1.0
    for index, ((left, right), (method, outcome)) in enumerate(
        zip(rows, replay.outcomes.items(), strict=True)
    ):
        left.set_title(short(method))
        if method not in attempts:
            left.text(
                0, 0.5, textwrap.fill(f"failed: {short(outcome.failure, 240)}", 45), va="center"
            )
            left.set_axis_off()
            right.set_axis_off()
            continue
        trial, fitted, attempt, scores = attempts[method]
        if modelled := fitted.details.get("modelled"):
            draw_variogram(
                left, modelled.variogram, modelled.model, sample.sites.diameter / 2, index
            )
            left.set_title(f"{short(method, 28)}: {attempt.status.value}")
        else:
            left.text(0.5, 0.5, "no variogram", ha="center")
            left.set_axis_off()
        targets = field.sites.take(trial.rows)
        draw_values(
            right,
            targets,
            errors[method],
            "prediction − truth",
            True,
            cmap="RdBu_r",
            vmin=-largest,
            vmax=largest,
        )
        right.set_title(f"errors: RMSPE {scores['rmspe']:.4g}")
    title = f"Replicate {replay.replicate} of {replay.cell}"
    figure.suptitle(textwrap.fill(title, 90), fontsize="medium")
    return Picture(name, title, "", figure)
