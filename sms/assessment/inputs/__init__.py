"""What an assessment takes: data, SAM's ``model.cfg``, and the settings that it cannot hold."""
