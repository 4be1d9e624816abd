"""The public results, and the functions that make them. They join what the layers below compute, word and write."""
