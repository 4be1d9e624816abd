"""Many areas at once: separate fits side by side, and one pooled model."""
