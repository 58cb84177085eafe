"""Setting a stock up in its dialog."""

import shutil

from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.user import WORK, display


def read(dialog, folder=None):
    if folder:
        dialog.editors["INPUT"].set(folder)
    user.wait(lambda: not dialog.busy)
    return dialog.found.toPlainText()


def step_a_stock_goes_from_its_folder_to_an_assessment():
    user.new_project()
    stock = shutil.copytree(user.ROOT / "sample_data/simulated_sam_stock", WORK / "my cod")
    (mine := stock / "stock.toml").write_text("Not a configuration.")
    dialog = user.choose("Age-structured assessment")
    assert "not valid TOML" in read(dialog, stock)
    dialog.editors["CONFIG"].set(stock / "model.cfg")
    found = read(dialog)
    assert (
        "cn.dat" in found and "Surveys" in found and "truth.csv" in found.partition("Not used")[2]
    )
    assert dialog.editors["MODEL"].value() == "sam"
    fields = dialog.form.page.editors
    user.pick(fields["divisions"], "3M")
    QApplication.instance().focusChanged.emit(None, fields["mean_f_ages"])
    assert "Ages of mean F" in dialog.guide.toPlainText()
    user.picture(dialog, "stock_dialog")
    fields["mean_f_ages"].setText("5-3")
    user.run(dialog)
    assert "“Ages of mean F”" in dialog.status.text() and not (stock / "stock_2.toml").exists()
    assert dialog.form.page.editors == fields
    fields["mean_f_ages"].setText("2-4")
    user.click(dialog.check_button)
    user.wait(lambda: not dialog.running)
    assert "can be built" in dialog.status.text() and not (stock / "stock_2.toml").exists()
    user.run(dialog)
    result = display().dock.result
    assert result is not None, dialog.status.text()
    assert result.analysis == "assess" and result.converged and result.extent is not None
    assert mine.read_text() == "Not a configuration."
    for saved in (stock / "stock_2.toml", result.folder / "configuration.toml"):
        assert "mean_f_ages = [2, 4]" in saved.read_text()
    steps = display().dock.next_steps
    assert len(steps.buttons) == 3 and {"forecast", "retrospective"} <= set(steps.buttons)
    assert {"leave-out", "one-step-residuals", "compare-stocks"} <= set(steps.others)
    user.picture(iface.mainWindow(), "assessment")
    compared = user.follow("compare-stocks")
    assert str(result.folder) in compared.editors["INPUT"].value()
    compared.close()

    assert user.choose("Age-structured assessment") is dialog and not dialog.busy
    assert dialog.form.page.editors["mean_f_ages"].text() == "2-4" and not dialog.form.changes
    dialog.editors["MODEL"].set("delay-difference")
    other = user.shown("Delay-difference model")
    assert other.editors["INPUT"].value() == str(stock) and not dialog.isVisible()
    assert "indices" in read(other)
    other.close()


def step_surplus_production_is_offered_and_its_forecast_has_a_history_and_a_limit():
    user.new_project()
    stock = shutil.copytree(user.ROOT / "sample_data/simulated_production_stock", WORK / "redfish")
    first = user.choose("Age-structured assessment")
    assert "“Surplus production model”" in read(first, stock)
    first.editors["MODEL"].set("surplus-production")
    dialog = user.shown("Surplus production model")
    assert "indices.csv" in read(dialog) and "PRIOR_R" not in dialog.form.values()
    dialog.form.page.editors["prior_r"].setText("0.4, 0.5")
    dialog.editors["LIMIT"].setText("300")
    user.picture(dialog, "production_dialog")
    user.run(dialog)
    dock = display().dock
    assert dock.result is not None, dialog.status.text()
    assert "prior_r = [0.4, 0.5]" in (stock / "stock_2.toml").read_text()
    assert "limit" in dock.series.chart.levels
    user.picture(iface.mainWindow(), "production")
    last = dock.series.chart.points[-1].year

    dialog = user.follow("forecast")
    assert dialog.form.rows["CATCH"].label.text() == "Catch (thousand t)"
    user.picture(dialog, "forecast_dialog")
    user.run(dialog)
    chart = dock.series.chart
    assert dock.result.analysis == "forecast", dialog.status.text()
    user.picture(iface.mainWindow(), "forecast")
    assert "limit" in chart.levels and chart.history[0].year < last <= chart.points[-1].year
