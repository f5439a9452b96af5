"""Run by the Python that has QGIS: opens projects, draws them, and prints what it found."""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt
from qgis.PyQt.QtGui import QColor


def draw(project, layers, times=None):
    settings = QgsMapSettings()
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1100, 800))
    settings.setExtent(project.viewSettings().defaultViewExtent())
    settings.setBackgroundColor(project.backgroundColor())
    settings.setLayers(layers)
    if times:
        settings.setIsTemporal(True)
        settings.setTemporalRange(times)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    labels = job.takeLabelingResults().labelsWithinRect(settings.visibleExtent())
    return job.renderedImage(), sorted({label.labelText for label in labels})


def has_ink(project, image):
    blank = image.copy()
    blank.fill(QColor(project.backgroundColor()))
    return image != blank


def describe(project, node):
    layer = node.layer()
    found = {
        "valid": layer.isValid(),
        "features": sum(1 for _ in layer.getFeatures()),
        "group": node.parent().name(),
        "visible": node.isVisible(),
        "source": layer.source(),
        "comments": {field.name(): field.comment() for field in layer.fields()},
    }
    if "trip" in found["comments"]:
        found["trips"] = sorted({feature["trip"] or "" for feature in layer.getFeatures()})
    if layer.isSpatial():
        image, found["labels"] = draw(project, [layer])
        found["drawn"] = has_ink(project, image)
        found["legend"] = [item.label() for item in layer.renderer().legendSymbolItems()]
    if layer.temporalProperties().isActive():
        start = project.timeSettings().temporalRange().begin()
        spans = [
            QgsDateTimeRange(start.addSecs(s), start.addSecs(s + 1200)) for s in (-1800, 0, 1800)
        ]
        # Before the start of the time slider, at it, and half an hour on.
        found["drawn_in_time"] = [
            has_ink(project, draw(project, [layer], span)[0]) for span in spans
        ]
    return found


def opened(path):
    project = QgsProject()
    assert project.read(path), project.error()
    nodes = project.layerTreeRoot().findLayers()
    visible = [node.layer() for node in nodes if node.isVisible() and node.layer().isSpatial()]
    draw(project, visible)[0].save(f"{path}.png")
    return {
        "title": project.title(),
        "starts": QDateTime.toString(project.timeSettings().temporalRange().begin(), Qt.ISODate),
        "layers": {node.name(): describe(project, node) for node in nodes},
    }


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps([opened(path) for path in sys.argv[1:]]), flush=True)
    application.exitQgis()
