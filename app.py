"""The entry point of ``streamlit run``."""

from rcbayes_ui import jobs, navigation

page = navigation.open_app()
jobs.warm_up()
page.run()
