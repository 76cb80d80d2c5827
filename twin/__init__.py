"""The digital twin: materials, ideal physics, what a laboratory knows, and what only is true."""

from twin.base import moved

moved.install()
