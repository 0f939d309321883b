"""The model interface, broadcast models and maps."""
