"""The dashboard: all that knows Dash or Plotly."""
