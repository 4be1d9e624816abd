"""From a result to files: tables, images, the report, the code that repeats it, and the saved fit."""
