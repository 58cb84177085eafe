"""Run every analysis on the sample data in real QGIS, and keep pictures in results/walkthrough.

`make walkthrough` runs it.
"""

from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

from tests.plugin import user

PICTURES, SAMPLES = user.ROOT / "results/walkthrough", user.ROOT / "sample_data"
AGE, BIOMASS = SAMPLES / "simulated_age_stock", SAMPLES / "simulated_biomass_stock"
ONE = {"WORKERS": "1"}
PROFILED = ["density", "stratified", "krige", "cohort", "prey", "length-mortality", "assess"]
PROFILED += ["reference-points"]
# Whatever is not given here must be preselected by the dialog. The order feeds results forward.
ANSWERS: dict[str, dict[str, object]] = {
    "density": {"KNOTS": "15"},
    "predict": {"EDGES": "0.05"},
    "change-maps": {},
    "residuals": {},
    "simulate": {},
    "cross-validate": {"FOLDS": "2", **ONE},
    "habitat-slopes": {},
    "compare": {"INPUT": user.WORK},
    "stratified": {},
    "krige": {"CELL_KM": "30"},
    "joint-density": {"KNOTS": "15", "CATCH": ["plaice_kg"]},
    "knot-index": {},
    "habitat": {},
    "temperature-correlation": {},
    "temperature-preference": {},
    "shifts": {"KNOTS": "15", "CELL_KM": "30"},
    "atlas": {"KNOTS": "15", "CELL_KM": "25", **ONE},
    "age-indices": {},
    "cohort": {},
    "prey": {},
    "prey-simulation": {"REPLICATES": "3", **ONE},
    "length-mortality": {"LINF": "50", "K": "0.335", "LC": "24.5"},
    "assess": {"INPUT": AGE, "CONFIG": AGE / "with_climate.toml", "LIMIT": "100"},
    "reference-points": {},
    "forecast": {"LIMIT": "100"},
    "advice": {"LIMIT": "100"},
    "apportion": {},
    "landings-sensitivity": ONE,
    "grouping-search": {},
    "delay-difference": {"INPUT": BIOMASS, "CONFIG": BIOMASS / "with_climate.toml"},
    "retrospective": {"PEELS": "2", **ONE},
    "m-profile": {"ADDED": "-0.05,0,0.05", **ONE},
    "self-test": {"RUNS": "3", **ONE},
    "jitter": {"RUNS": "2", **ONE},
    "leave-out": ONE,
    "one-step-residuals": {},
    "compare-stocks": {
        "INPUT": [str(user.WORK / "assess"), str(user.WORK / "delay-difference")],
        "RELATIVE": True,
    },
    "surplus-production": {"INPUT": SAMPLES / "simulated_production_stock"},
    "landings": {"INPUT": SAMPLES / "simulated_statlant.csv", "SPECIES": "YEL"},
    "recovery": {"FROM_YEAR": "2005"},
    "two-stocks": {"INPUT": SAMPLES / "simulated_ecosystem.toml", **ONE},
    "ladder": {"INPUT": SAMPLES / "simulated_ecosystem.toml", **ONE},
    "profile": {
        "INPUT": [str(user.WORK / name) for name in PROFILED],
        "DIVISIONS": "3LNO",
        "REFERENCE_YEARS": "2010-2020",
    },
    "rerun": {"INPUT": user.WORK / "stratified"},
    "tows": {},
    "divisions": {},
    "demo": {},
}


def step_every_entry() -> None:
    from geofish_qgis.catalogue import ANALYSES
    from geofish_qgis.maps.layers import BASE

    failures = []
    assert set(ANALYSES) == set(ANSWERS)
    window = iface.mainWindow()
    window.findChild(QDockWidget, "Browser").hide()
    PICTURES.mkdir(parents=True, exist_ok=True)
    user.new_project()
    user.choose("Load sample data")
    for name, answers in ANSWERS.items():
        iface.setActiveLayer(None)
        dialog = user.ready(user.plugin().dialogs.analysis(name))
        for key, value in (answers | {"OUTPUT": user.WORK / name}).items():
            dialog.editors[key].set(value)
        user.ready(dialog)
        dialog.grab().save(str(PICTURES / f"{name}_dialog.png"))
        for group in iface.layerTreeView().layerTreeModel().rootGroup().children():
            group.setItemVisibilityChecked(bool(group.customProperty(BASE)))
            group.setExpanded(False)
        user.run(dialog)
        if not (user.WORK / name / "report.html").exists():
            failures.append(f"{name}: {dialog.status.text()}")
        dialog.close()
        iface.messageBar().clearWidgets()
        window.grab().save(str(PICTURES / f"{name}_result.png"))
    assert not failures, "\n".join(failures)
