"""Results as people read them: sentences, verdicts and display tables."""
