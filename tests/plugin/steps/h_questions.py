"""Answering the engine's questions in a dialog."""

import csv
import re

from tests.plugin import user
from tests.plugin.survey import TOWS, rows
from tests.plugin.user import WORK, display


def answer(dialog, words):
    said = dialog.status.text() + dialog.log.toPlainText()
    assert not re.search(r"--[a-z]|west_positive|drop_invalid", said), said
    offered = {button.text(): button for button in dialog.choices.buttons}
    [label] = [label for label in offered if words in label] or [None]
    assert label, (said, list(offered))
    user.click(offered[label])
    assert dialog.running, dialog.status.text()
    user.finish(dialog)


def step_questions_are_answered_with_a_click_and_the_run_carries_on():
    tows = [row | {"lon": -float(row["lon"])} for row in rows(TOWS) if row["year"] == "2010"]
    tows[3]["plaice_kg"] = -1
    with open(path := WORK / "doubtful.csv", "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(tows[0]))
        writer.writeheader()
        writer.writerows(tows)
    user.new_project()
    dialog = user.choose("Import a survey")
    user.browse(dialog.editors["INPUT"], path)
    user.run(dialog)
    user.picture(dialog, "question")
    answer(dialog, "Leave those")
    assert dialog.editors["DROP_INVALID"].isChecked()
    answer(dialog, "West")
    result = display().dock.result
    assert result.summary["n_tows"] == len(tows) - 1 and not dialog.choices.buttons

    # Neither an answer nor a question outlasts the input that it was about.
    user.choose("Import a survey")
    dialog.editors["WEST_POSITIVE"].set(False)
    user.click(dialog.check_button)
    user.finish(dialog)
    assert dialog.choices.buttons
    dialog.editors["INPUT"].set(TOWS)
    assert not dialog.choices.buttons and not dialog.form.values()["DROP_INVALID"]
    user.ready(dialog).close()
