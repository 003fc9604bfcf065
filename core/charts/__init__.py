"""Charts as plain data. The browser draws them live, and plotnine draws them for export."""
