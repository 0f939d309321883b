"""NeQuick-G (Ionospheric Correction Algorithm for Galileo Single Frequency Users, issue 1.2)."""

from sppsim.ionosphere.nequick.slant import NeQuickG

__all__ = ["NeQuickG"]
