"""The course. A lesson is one module with a `lesson.Lesson`, and `course.show` draws any of them."""
