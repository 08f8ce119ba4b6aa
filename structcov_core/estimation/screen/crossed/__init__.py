"""The screen's steps for crossed random effects, where no subject can be judged on its own."""

from .sifting import sifted

__all__ = ["sifted"]
