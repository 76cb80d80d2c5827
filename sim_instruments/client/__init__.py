"""The client that measures, on real instruments and emulated ones alike."""
