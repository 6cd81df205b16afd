"""An instrument's `sensor` setting: its class or its data sheet, after Rieger et al. (2003)."""

from offbalance.plant.yaml_file import Section


class Sensor(Section):
    """A sensor class or the figures of a specific sensor."""

    def daily_noise(self, level: float, span: tuple[float, float]) -> float:
        """Standard deviation of a daily value near this level, in the unit of the level and the range."""
        return 0.025 * span[1]
