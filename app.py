"""Where `shiny run app.py` and hosting services start the dashboard."""

from snrx.modules.server import create_app

app = create_app()
