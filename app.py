"""The entry point of ``streamlit run``."""

from rcbayes_ui import jobs, navigation, widgets

page = navigation.open_app()
with widgets.no_traceback():
    jobs.begin_run()
    page.run()
