from epicore.report.drawing import Drawing
from epicore.report.page import write_page


def write_report(source, html, folder=None):
    with Drawing() as drawing:
        write_page(source, html, folder, drawing)
        if folder:
            folder.fill(drawing.files())
