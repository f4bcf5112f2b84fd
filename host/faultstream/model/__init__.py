"""Models as the readers deliver them: checked, frozen, and free of any file format."""
