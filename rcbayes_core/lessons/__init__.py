"""What the lessons compute and draw: a module for each, and the places, pictures and questions that they share."""
