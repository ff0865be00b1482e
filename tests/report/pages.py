from epicore.report.page import write_page


def write_report(source, html, folder=None):
    write_page(source, html, folder)
    if folder:
        folder.fill()
