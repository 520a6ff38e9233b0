"""The release, which every result prints and stores."""

__version__ = "0.5.0"
