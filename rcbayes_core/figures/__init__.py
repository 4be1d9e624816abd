"""Plotly figures. Each function takes values and returns a figure; none shows or saves one."""
