"""Losses between a turbine's gross output and a farm's."""

from windsite.config.offshore import Conversion


def loss_factor(settings: Conversion) -> float:
    """The share of gross output that remains after wakes and downtime."""
    return (1 - settings.wake_loss) * settings.availability
