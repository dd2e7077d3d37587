"""The aircraft model, its file, and the physics that follows from it."""
