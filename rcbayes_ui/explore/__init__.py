"""The Explore page's parts: the curve being drawn, its place in the session, and its controls."""
