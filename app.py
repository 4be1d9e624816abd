"""The entry point of ``streamlit run``."""

from rcbayes_ui import frame, navigation, widgets

page = navigation.open_app()
with widgets.no_traceback(), frame.around(page):
    page.run()
