"""What the pages share: session state, background jobs and widgets. The only package that imports Streamlit."""
